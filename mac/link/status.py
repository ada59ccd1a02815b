"""When a link tells the timekeeper that its channel has changed. Each telling begins an epoch."""

import math

from mac.protocol.messages import LinkStatus
from mac.reference_power import ReferencePower

_NEW_CHANNEL_DB, _LASTING_FRAMES = 1.5, 3
_REFINE_DB, _REFINE_FACTOR = 0.8, 3  # less counts when so many times the frames are in
_SURE_FRAMES = {False: 4, True: 12}  # by whether the path fades


class StatusKeeper:
    def __init__(self, link: int, max_power_dbm: float) -> None:
        self._link, self._max_power_dbm = link, max_power_dbm
        self.status: LinkStatus | None = None
        self._frames = self._moved_frames = 0

    def update(self, cost_dbm: float, path: ReferencePower, measured: bool) -> LinkStatus:
        """Call it once a frame. Until data has `measured` the path, control bursts stand in."""
        moved_db = abs(cost_dbm - self.status.cost_dbm) if self.status else math.inf
        # Neighbouring bursts fade together, so a few frames' mean is far from the true one.
        doubt_db = 2 * path.fading_db / math.sqrt(1 + path.frames / 2.5)
        self._moved_frames = self._moved_frames + 1 if moved_db > _NEW_CHANNEL_DB + doubt_db else 0
        tell = self._moved_frames >= (_LASTING_FRAMES if measured else 1)
        if not measured:
            self._frames = 0
        elif path.frames >= max(_SURE_FRAMES[not path.still], _REFINE_FACTOR * self._frames):
            self._frames, tell = path.frames, moved_db > _REFINE_DB
        if tell or self.status is None:
            self.status = LinkStatus(self._link, cost_dbm, self._max_power_dbm)
        return self.status
