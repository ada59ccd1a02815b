"""An emulator in a process of its own. Against the wall clock, it must not share the hosts' GIL."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from radio.emulators import Emulator
from radio.interface import RadioError
from specshare.config import Config
from specshare.errors import InputError
from specshare.sim import emulation

Prepare = Callable[[Config, Emulator, int], object]
"""Sets up the faults of a config and a seed. It is pickled, so it must have a name."""


@contextmanager
def serving(config: Config, seed: int, prepare: Prepare) -> Iterator[int]:
    """The port of an emulator for this config: in this process, or else in one that it starts."""
    if not config.air.wall_clock:
        with emulation.emulate(config, seed) as emulator:
            prepare(config, emulator, seed)
            yield emulator.port
        return
    command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
    # In a session of its own it outlives a Ctrl-C, until the transmitters are off.
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        pickle.dump((config, seed, prepare), process.stdin)
        process.stdin.flush()
        try:
            answer = pickle.load(process.stdout)
        except EOFError:
            answer = RadioError("The emulator's process did not start. Its message is above.")
        if isinstance(answer, Exception):
            raise answer
        try:
            yield answer
        finally:
            process.stdin.close()


def _serve_until_stdin_closes() -> None:
    def answer(value: object) -> None:
        pickle.dump(value, sys.stdout.buffer)
        sys.stdout.flush()

    config, seed, prepare = pickle.load(sys.stdin.buffer)
    try:
        with emulation.emulate(config, seed) as emulator:
            prepare(config, emulator, seed)
            answer(emulator.port)
            sys.stdin.buffer.read()
    except (InputError, RadioError) as error:
        answer(error)


if __name__ == "__main__":
    _serve_until_stdin_closes()
