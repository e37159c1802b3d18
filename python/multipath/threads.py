# SPDX-License-Identifier: GPL-3.0-or-later
"""Work on several threads, with results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    ahead: int,
    helping: bool = False,
) -> Iterator[Result]:
    """As `map`, on this many further threads, which run at most `ahead` items ahead.

    The items are drawn on the caller's thread. With no threads, all happens there. With `helping`,
    it takes on an item sooner than wait, so drawing the items need not compete for a core.
    """
    if not threads:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[tuple[Future[Result], Item]] = deque()

    def take_one() -> bool:
        for place, (future, item) in enumerate(pending):
            if future.cancel():  # Only one that has not begun.
                pending[place] = _run_here(function, item), item
                return True
        return False

    def oldest() -> Result:
        while helping and not pending[0][0].done() and take_one():
            pass
        return pending.popleft()[0].result()

    try:
        for item in items:
            pending.append((pool.submit(function, item), item))
            while len(pending) > ahead or (pending and pending[0][0].done()):
                yield oldest()
        while pending:
            yield oldest()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_here(function: Callable[[Item], Result], item: Item) -> Future[Result]:
    """An error waits for its turn, as it would on another thread."""
    future: Future[Result] = Future()
    try:
        future.set_result(function(item))
    except Exception as error:
        future.set_exception(error)
    return future
