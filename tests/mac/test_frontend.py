import numpy as np
import pytest

from mac.agenda import Agenda
from mac.frame import Delays, FrameClock, Window
from mac.frontend import Amplifier, Frontend, Listen, Outgoing
from mac.waveform_phy import WaveformPhy
from phy.modem import PEAK

AMPLIFIER = Amplifier(min_db=-80.0, max_db=0.0, step_db=0.25, full_scale_dbm=7.0)


def requests(program):
    """Serve a program with silence, and return what it asked for."""
    asked, answer = [], None
    while True:
        try:
            asked.append(request := program.send(answer))
        except StopIteration:
            return asked
        answer = np.zeros(request.count, np.complex64) if isinstance(request, Listen) else None


@pytest.mark.parametrize("step_db", [0.25, 1.0])
def test_the_gain_is_on_a_step_never_short_and_never_past_the_ceiling(step_db):
    amplifier = Amplifier(min_db=-60.0, max_db=-10.0, step_db=step_db, full_scale_dbm=7.0)
    for level_dbm in np.linspace(-90, amplifier.ceiling_dbm, 500):
        gain_db = amplifier.gain_db(level_dbm)
        assert -60 <= gain_db <= -10
        assert gain_db % step_db == 0
        peak = PEAK * 10 ** ((level_dbm - 7.0 - gain_db) / 20)
        assert peak <= 1 + 1e-9
        assert peak > 10 ** (-step_db / 20) or gain_db == -60


def test_the_gain_never_changes_under_a_queued_burst(make_config):
    clock = FrameClock(make_config(delays=Delays(lead=1000)).layouts, 0, 0)
    frontend = Frontend(AMPLIFIER, WaveformPhy())

    def send(start, level_dbm):
        burst = Outgoing(Window(start, 100), np.ones(100, np.complex64), level_dbm, "")
        return requests(frontend.send(clock, [burst]))

    ((first,), (quieter,)) = send(1000, -40.0), send(1200, -50.0)
    assert quieter.gain_db == first.gain_db
    assert abs(quieter.bursts[0][1][0] / first.bursts[0][1][0]) ** 2 == pytest.approx(0.1)
    assert send(1400, -20.0) == []
    requests(frontend.wait(1300))
    assert send(2400, -20.0)[0].gain_db == first.gain_db + 20
    assert send(2299, -20.0) == []  # too late for the lead


def test_a_station_that_never_pauses_drains_its_queue_for_a_louder_burst(make_config):
    clock = FrameClock(make_config(delays=Delays(lead=1000)).layouts, 0, 0)
    frontend, gains_db = Frontend(AMPLIFIER, WaveformPhy()), []
    for index in range(12):
        requests(frontend.wait(400 * index))
        level_dbm = -20.0 if index % 6 == 5 else -40.0
        window = Window(400 * index + 1000, 400)
        sent = requests(frontend.send(clock, [Outgoing(window, np.ones(400, "F"), level_dbm, "")]))
        gains_db.append(sent[0].gain_db if sent else None)
    assert gains_db == [gains_db[0]] * 5 + [None] * 3 + [gains_db[0] + 20] * 4


def test_a_burst_that_is_due_during_a_capture_is_handed_over_before_it():
    frontend, done = Frontend(AMPLIFIER, WaveformPhy()), []
    agenda = Agenda(frontend)

    def note(name):
        done.append((name, frontend.now))
        yield from ()

    agenda.capture(100, 200, lambda: frontend.listen(100, 200))
    for name, deadline in [("after", 250), ("during", 150), ("before", 50)]:
        agenda.by(deadline, lambda name=name: note(name))
    asked = [request for _ in range(4) for request in requests(agenda.run_next())]
    assert done == [("before", 50), ("during", 100), ("after", 250)]
    assert Listen(100, 100) in asked


def test_a_long_capture_goes_before_a_short_one_inside_it():
    frontend = Frontend(AMPLIFIER, WaveformPhy())
    agenda = Agenda(frontend)
    for span in [(150, 160), (100, 200)]:
        agenda.capture(*span, lambda span=span: frontend.listen(*span))
    assert requests(agenda.run_next()) + requests(agenda.run_next()) == [
        Listen(100, 100),
        Listen(150, 50),
    ]
