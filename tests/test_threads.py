# SPDX-License-Identifier: GPL-3.0-or-later
"""Work on several threads."""

import threading

import pytest
from gnuradio.multipath.threads import in_order


@pytest.mark.parametrize("helping", [False, True])
@pytest.mark.parametrize("threads", [0, 1, 3])
def test_results_and_errors_come_in_order(threads, helping):
    found = []
    with pytest.raises(ZeroDivisionError):
        found.extend(in_order(lambda k: 60 / k, range(-50, 50), threads, 8, helping))
    assert found == [60 / k for k in range(-50, 0)]


def test_a_helping_caller_takes_what_the_threads_have_not_begun():
    """The only other thread is held on the first item until the third has been done."""
    begun, released = threading.Event(), threading.Event()

    def items():
        yield 0
        assert begun.wait(60)
        yield from (1, 2)

    def work(item):
        if item == 0:
            begun.set()
            assert released.wait(60)
        if item == 2:
            released.set()
        return threading.current_thread() is threading.main_thread()

    assert list(in_order(work, items(), 1, 8, helping=True)) == [False, True, True]


def test_items_are_drawn_only_a_little_ahead():
    items = iter(range(100))
    results = in_order(abs, items, 2, 4, helping=True)
    assert next(results) == 0
    assert next(items) <= 5
