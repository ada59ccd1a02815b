"""Whether some station can keep time for all the others, and if not, which part would run."""

import math

import numpy as np
from numpy.typing import NDArray

from policy.errors import InfeasibleError
from specshare.config import Config, RadioConfig
from specshare.config.data_sheet import mock_full_scale_dbm, radio_noise_w
from specshare_core.decibels import from_db, to_dbm, to_watts

_TYPICAL_MESSAGE_BYTES = 24


def require(config: Config) -> None:
    """Refuse at once what mock stations would find out only by calling in vain.

    Real radios may do better than [air] says, so they get only the warning.
    """
    if not config.uses_hardware and (found := warnings(config)):
        raise InfeasibleError(f"{config.origin}: {found[0]}")


def warnings(config: Config) -> list[str]:
    """One, if no radio that may keep time hears all the others and is heard by them."""
    if not config.air.kind.has_stations or (config.uses_hardware and config.channel.calibration):
        return []
    names, hears = [radio.name for radio in config.radios], _hears(config)
    mutual = hears & hears.T
    named = config.frame.timekeeper
    keepers = config.radio_indices([named] if named else names)
    if mutual[keepers].all(axis=1).any():
        return []
    tx, rx = (config.radio_indices([getattr(x, end) for x in config.links]) for end in ("tx", "rx"))
    served = mutual[:, tx] & mutual[:, rx] & hears[tx, rx]
    keeper = max(keepers, key=lambda each: (served[each].sum(), mutual[each].sum()))
    lost = int(mutual[keeper].argmin())
    sender, hearer = (lost, keeper) if hears[keeper, lost] else (keeper, lost)
    cause = (
        "the timekeeper must hear all the others" if named else "no station hears all the others"
    )
    ways = ["raise max_power_w or the gains"]
    plain = all(link.traffic.kind == "test" for link in config.links) and not config.faults
    if plain and not config.uses_hardware:
        ways.append('use air.model = "ideal", which has no timekeeper')
    if (able := mutual.all(axis=1)).any():
        ways.insert(0, f"set frame.timekeeper = {names[able.argmax()]!r}")
    elif served[keeper].any():
        ways.insert(0, _part(config, names[keeper], served[keeper]))
    return [
        f"this network cannot run, as {cause}: {names[hearer]!r} cannot hear {names[sender]!r} "
        f"even at full power; {'; or '.join(ways)}"
    ]


def _part(config: Config, keeper: str, served: NDArray[np.bool_]) -> str:
    links = [link for link, kept in zip(config.links, served, strict=True) if kept]
    radios = dict.fromkeys([keeper, *(name for link in links for name in (link.tx, link.rx))])
    return (
        f"keep a part that would run, with {keeper!r} as timekeeper: "
        f"links {', '.join(link.name for link in links)}, on radios {', '.join(radios)}"
    )


def _hears(config: Config) -> NDArray[np.bool_]:
    """By sender and listener: whether control gets through at full power, at the mean gain."""
    from mac.config import CONTROL_RATE, control_channel_uses  # late: ideal air needs no modem
    from phy.rates import required_sinr_db

    everyone = np.arange(len(config.radios))
    ceilings_w = np.array([_ceiling_w(config, radio) for radio in config.radios])
    noises_w = np.array([radio_noise_w(config, radio.name) for radio in config.radios])
    snrs = ceilings_w[:, None] * config.path_gains(everyone[:, None], everyone) / noises_w
    needed_db = required_sinr_db(CONTROL_RATE, control_channel_uses(_TYPICAL_MESSAGE_BYTES))
    return np.asarray((snrs >= from_db(needed_db)) | np.eye(len(everyone), dtype=np.bool_))


def _ceiling_w(config: Config, radio: RadioConfig) -> float:
    """Control keeps within the highest cap of the radio's links, and within its amplifier."""
    from mac.frontend import Amplifier

    caps_w = [x.max_power_w or math.inf for x in config.links if radio.name in (x.tx, x.rx)]
    cap_dbm, full_scale_dbm = (
        to_dbm(max(caps_w, default=math.inf)),
        mock_full_scale_dbm(config, radio),
    )
    gain_db = radio.max_tx_gain_db or 0.0
    return to_watts(Amplifier(gain_db, gain_db, 1.0, full_scale_dbm, cap_dbm).ceiling_dbm)
