# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs tasks on this machine's cores, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from .. import checks
from ..errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")
#: A task is given up when it has been in this many pools that lost a worker.
_TRIES = 4
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def completed(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Result | BaseException]]:
    """Each task's place and its result, or what it raised, as they finish.

    The tasks of a worker that dies are run again.
    """
    if scheduler is not None:
        return _on_cluster(function, tasks, scheduler)
    workers = cores() if workers is None else checks.whole("workers", workers, 1, 4096)
    return _here(function, tasks, min(workers, len(tasks)))


def _here(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[int, Result | BaseException]]:
    waiting, tries = deque(range(len(tasks))), Counter[int]()
    while waiting:
        # A task that has seen two pools break runs alone, so that it takes no other with it.
        width = 1 if tries[waiting[0]] >= 2 else workers
        running: dict[Future[Result], int] = {}
        broken = False
        with _pool(width) as pool:
            while running or (waiting and not broken):
                while waiting and not broken and len(running) < width:
                    try:
                        future = pool.submit(function, tasks[waiting[0]])
                    except BrokenProcessPool:
                        broken = True
                    else:
                        running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    index, error = running.pop(future), future.exception()
                    died = isinstance(error, BrokenProcessPool)
                    tries[index] += died
                    broken |= died or width < workers
                    if died and tries[index] < _TRIES:
                        waiting.appendleft(index)
                    else:
                        yield index, error or future.result()


@contextlib.contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Fresh processes of one thread each, which end at once if the block ends early."""
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _live_while_open, (lifeline,))
    try:
        yield pool
        pool.shutdown()
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _live_while_open(lifeline: Any) -> None:
    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Iterator[tuple[int, Result | BaseException]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install gr-multipath's extra 'cluster'") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        places = {client.submit(function, task, pure=False): k for k, task in enumerate(tasks)}
        for future in distributed.as_completed(list(places), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield places.pop(future), outcome
