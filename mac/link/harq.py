"""The blocks that a link has sent and that are not yet decoded, and how much parity each wants."""

from dataclasses import dataclass

from mac.arq import Outbox
from mac.protocol.messages import Report
from phy.harq import Block

GIVE_UP_FRAMES = 24
"""After this a block's bytes go back to the queue. The receiver forgets it at the same age."""
_MOST_AGE_SLOTS = 1000


def block_life_slots(frame_slots: int) -> int:
    return min(GIVE_UP_FRAMES * frame_slots, _MOST_AGE_SLOTS)


@dataclass
class SentBlock:
    slot: int
    """In which it was first sent. Both ends know it by this."""
    block: Block
    bits: int
    last_slot: int
    """In which any of it was last sent."""
    missing_bits: int | None = None
    """None until a report has spoken of `last_slot`."""
    received_bits: int = 0
    increments: int = 0


class OpenBlocks:
    def __init__(self, outbox: Outbox, frame_slots: int) -> None:
        self._outbox, self._life_slots = outbox, block_life_slots(frame_slots)
        self._blocks: dict[int, SentBlock] = {}  # oldest first
        self.delivered_bits = 0

    @property
    def received_bits(self) -> int:
        """All the information that has got across, decoded or not."""
        return self.delivered_bits + sum(each.received_bits for each in self._blocks.values())

    def __contains__(self, slot: int) -> bool:
        return slot in self._blocks

    def open(self, slot: int, block: Block, bits: int) -> None:
        self._blocks[slot] = SentBlock(slot, block, bits, slot)

    def wanting(self, slot: int) -> list[SentBlock]:
        """Those to send parity for in this slot, oldest first."""
        for old in [x for x in self._blocks.values() if not 0 < slot - x.slot < self._life_slots]:
            self._settle(old, delivered=False)
        return [each for each in self._blocks.values() if each.missing_bits]

    def hear(self, report: Report, last_slot: int) -> set[int]:
        """`last_slot` is the one from which the report's ages count. Returns the slots whose new
        blocks the receiver knows nothing of."""
        unheard = set()
        missing = {last_slot - each.age: each.missing_bits for each in report.open}
        for each in list(self._blocks.values()):
            if each.slot <= last_slot and report.decoded >> last_slot - each.slot & 1:
                self._settle(each, delivered=True)
            elif each.last_slot > last_slot - report.through:
                continue
            elif each.slot in missing:
                each.missing_bits = missing[each.slot]
                each.received_bits = max(each.bits - each.missing_bits, 0)
            else:
                self._settle(each, delivered=False)
                unheard.add(each.last_slot)
        return unheard

    def _settle(self, block: SentBlock, delivered: bool) -> None:
        del self._blocks[block.slot]
        self.delivered_bits += delivered * block.bits
        self._outbox.settle(block.slot, delivered)
