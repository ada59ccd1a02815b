"""The blocks that a link has sent and that are not yet decoded, and how much parity each wants."""

from dataclasses import dataclass

from mac import tuning
from mac.arq import Outbox
from mac.protocol.messages import OpenBlock, Report
from phy.harq import MAX_AGE_SLOTS, Block


def block_life_slots(frame_slots: int) -> int:
    return min(tuning.BLOCK_LIFE_FRAMES * frame_slots, MAX_AGE_SLOTS)


@dataclass
class SentBlock:
    slot: int
    """In which it was first sent. Both ends know it by this."""
    block: Block
    bits: int
    last_slot: int
    """In which any of it was last sent."""
    request: OpenBlock | None = None
    """None until a report has spoken of `last_slot`."""
    received_bits: int = 0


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

    def wanting(self, slot: int) -> list[tuple[SentBlock, OpenBlock]]:
        """Those to send parity for in this slot, oldest first."""
        for old in [x for x in self._blocks.values() if not 0 < slot - x.slot < self._life_slots]:
            self._settle(old, delivered=False)
        return [(each, each.request) for each in self._blocks.values() if each.request]

    def answer(self, first_slot: int, slot: int) -> None:
        """The parity that a block asked for goes in `slot`."""
        block = self._blocks[first_slot]
        block.last_slot, block.request = slot, None

    def hear(self, report: Report, last_slot: int) -> set[int]:
        """`last_slot` is the one from which the report's ages count. Returns the slots whose new
        blocks the receiver knows nothing of."""
        unheard = set()
        requests = {last_slot - each.age: each for each in report.open}
        for each in list(self._blocks.values()):
            if each.slot <= last_slot and report.decoded >> last_slot - each.slot & 1:
                self._settle(each, delivered=True)
            elif each.last_slot > last_slot - report.through:
                continue
            elif request := requests.get(each.slot):
                each.request, each.received_bits = request, max(each.bits - request.missing_bits, 0)
            else:
                self._settle(each, delivered=False)
                unheard.add(each.last_slot)
        return unheard

    def _settle(self, block: SentBlock, delivered: bool) -> None:
        del self._blocks[block.slot]
        self.delivered_bits += delivered * block.bits
        self._outbox.settle(block.slot, delivered)
