"""The reader's thread, which lock-step emulation does without."""

from contextlib import closing

from radio.host import Host
from radio.pluto.reader import Reader


class Device:
    reads = 0

    def check_carrier(self):
        pass

    def overflowed(self):
        return self.reads == 2

    def read(self):
        self.reads += 1
        return self.reads


def test_it_reads_ahead_in_order_and_a_reset_drops_that(wait_until):
    device = Device()
    with closing(Reader(device, Host())) as reader:
        arrivals = [reader.next() for _ in range(4)]
        assert [each.samples for each in arrivals] == [1, 2, 3, 4]
        assert [each.after_loss for each in arrivals] == [False, False, True, False]
        wait_until(lambda: device.reads > 10)
        reader.reset()
        dropped = device.reads
        assert reader.next().samples == dropped + 1
