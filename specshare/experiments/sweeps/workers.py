"""Runs trials on local processes or on a Dask cluster, and yields each result as it comes."""

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection

from specshare.errors import InputError
from specshare.experiments.sweeps.trial import Metrics, Trial, run_trial

Results = Generator[tuple[Trial, Metrics], None, None]

_RESTARTS = 3
_CONNECT_S = 10
_WORKERS_S = 60
_CLUSTER_WINDOW = 1024


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(trials: Iterable[Trial], workers: int) -> Results:
    """If a worker is killed, a new pool takes over the trials that were under way."""
    waiting = deque(trials)
    workers = min(workers, len(waiting))
    if workers <= 1:
        yield from ((trial, run_trial(trial)) for trial in waiting)
        return
    context = multiprocessing.get_context("spawn")  # a fork would copy our threads' locks
    failures = 0
    while waiting:
        lifeline, held = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(workers, context, _follow_parent, (lifeline,))
        try:
            for result in _completed(pool, waiting, 2 * workers):
                failures = 0
                yield result
        except BrokenProcessPool:
            failures += 1
            if failures > _RESTARTS:
                raise InputError(
                    "the workers keep dying; use fewer workers if memory is short, and in a script "
                    'call sweep() under `if __name__ == "__main__":`'
                ) from None
        finally:
            held.close()
            pool.shutdown()
            lifeline.close()


def _follow_parent(lifeline: Connection) -> None:
    """Make this worker end with the sweep, even in mid-trial and even if the sweep is killed."""

    def exit_when_cut() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_cut, daemon=True).start()


def _completed(executor: Executor, waiting: deque[Trial], window: int) -> Results:
    """Keep `window` trials under way. On failure, the unfinished ones go back to `waiting`."""
    running: dict[Future[Metrics], Trial] = {}
    try:
        while waiting or running:
            while waiting and len(running) < window:
                running[executor.submit(run_trial, waiting[0])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                metrics = future.result()
                yield running.pop(future), metrics
    finally:
        waiting.extendleft(running.values())


def run_on_dask(trials: Iterable[Trial], scheduler: str) -> Results:
    """The scheduler itself repeats the trials of a worker that dies."""
    try:
        from distributed import Client, KilledWorker, as_completed
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with: pip install "dask[distributed]"'
        ) from None

    waiting = iter(trials)
    try:
        with (
            silence_logging_cmgr(logging.CRITICAL),  # Dask logs tracebacks for what we report
            Client(scheduler, timeout=_CONNECT_S, set_as_default=False) as client,
        ):
            client.wait_for_workers(1, timeout=_WORKERS_S)
            running: dict[object, Trial] = {}
            finished = as_completed(loop=client.loop)
            while True:
                for trial in islice(waiting, _CLUSTER_WINDOW - len(running)):
                    future = client.submit(run_trial, trial, pure=False)
                    running[future] = trial
                    finished.add(future)
                if not running:
                    return
                future = next(finished)
                yield running.pop(future), future.result()
    except (OSError, CancelledError, KilledWorker) as error:
        cause = "the connection was lost" if isinstance(error, CancelledError) else error
        raise ConnectionError(
            f"the Dask cluster at {scheduler} failed: {cause}; "
            "check that its scheduler runs, and has workers with specshare installed"
        ) from None
