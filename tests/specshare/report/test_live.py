import io

import numpy as np
import pytest
from rich.console import Console

from specshare.config import load_config
from specshare.report.live import watch
from specshare.report.live.board import Board
from specshare.report.live.dashboard import dashboard
from specshare.store.records import TRANSMISSION, Batch, Event

NAMES = ["[red]x", "<b>x</b>"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def network(names=NAMES):
    links = [{"name": name, "min_rate": 0.5} for name in names]
    return load_config({"air": {}, "frame": {"slot_channel_uses": 9000}, "link": links})


def turns(first, last, events=()):
    """Two links alternate at rate 1. Slot 2 has distress, and slot 5 is lost."""
    rows = np.zeros(last - first, TRANSMISSION)
    slots = rows["slot"] = np.arange(first, last)
    rows["link"], rows["own"], rows["sent_rate"], rows["tx_gain_db"] = slots % 2, 1, 1, -20.25
    rows["rate"], rows["distress"] = slots != 5, slots == 2
    rows["power_w"] = 2e-3
    return Batch(last, rows, 0.99, data_seconds=0.018 * last, events=list(events))


def drawn(config, batches, width=80, encoding="utf-8"):
    board = Board(config, 100)
    for batch in batches:
        board.update(batch)
    console = Console(file=io.TextIOWrapper(io.BytesIO(), encoding), width=width, height=24)
    with console.capture() as capture:
        console.print(dashboard(board, console))
    return capture.get()


def test_the_dashboard_shows_owners_throughput_power_gain_distress_lock_and_faults():
    events = [Event(-1, "timekeeper", "[red]x.tx"), Event(-1, "lock", "[red]x.rx")]
    later = [
        Event(6, "fault", "b.rx", "fade"),
        Event(7, "fault", "jam"),
        Event(8, "fault-end", "jam"),
    ]
    lines = drawn(network(), [turns(0, 4, events), turns(4, 10, later)], 100).splitlines()
    first, second = (" ".join(line.split()) for line in lines[2:4])
    assert first.startswith("[red]x █·▲·█·█·█···")
    assert first.endswith("250 kbit/s 100% 1 mW 2 nJ/bit -20.25 dB 20.0% locked")
    assert second.startswith("<b>x</b> ·█·█·×·█·█··")
    assert second.endswith("200 kbit/s 80% 1 mW 2.5 nJ/bit -20.25 dB 0.0% no lock")
    assert lines[-1] == "faults now: fade at b.rx"


@pytest.mark.parametrize("width", [40, 80, 200])
def test_the_dashboard_fits_the_terminal(width):
    events = [Event(1, "fault", "fade", "long " * 50)] * 9
    text = drawn(network([f"link {n}" for n in range(24)]), [turns(0, 10, events)], width)
    assert len(text.splitlines()) < 24
    assert max(map(len, text.splitlines())) <= width


def test_eighty_columns_show_throughput_and_power():
    assert "250 kbit/s 100% 1 mW 2 nJ/bit" in " ".join(drawn(network(), [turns(0, 10)]).split())


def test_the_dashboard_keeps_to_ascii_where_it_must():
    assert drawn(network(), [turns(0, 10)], encoding="ascii").isascii()


def test_a_pipe_gets_a_few_plain_lines(capsys):
    with watch(network(), 1000) as show:
        for first in range(0, 1000, 10):
            show(turns(first, first + 10, [Event(500, "left", "[red]x")] * (first == 500)))
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines()), "\x1b" in err) == ("", 11, False)
    assert "slot 500: left [red]x\n" in err
    assert err.endswith("slot 1,000 of 1,000: 0 collisions, [red]x at 100%, <b>x</b> at 100%\n")


def test_a_terminal_gets_its_cursor_back_after_an_error():
    console = Console(file=Terminal(), _environ={"TERM": "xterm"})
    with pytest.raises(KeyboardInterrupt), watch(network(), 10, console):
        raise KeyboardInterrupt
    text = console.file.getvalue()
    assert text.rindex("\x1b[?25h") > text.rindex("[red]x")


@pytest.mark.parametrize("file", [Terminal, io.StringIO])
def test_a_warning_about_the_setup_is_shown_once_and_at_once(file):
    console = Console(file=file(), _environ={"TERM": "xterm"})
    with watch(network(), 100, console) as show:
        show(turns(0, 0, [Event(-1, "warning", "[red]x", "no calibration")]))
        assert "warning: [red]x: no calibration\n" in console.file.getvalue()
        show(turns(0, 100))
    assert console.file.getvalue().count("no calibration") == 1
