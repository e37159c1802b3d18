# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that estimates paths."""

import dataclasses
import math
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..errors import InputError, NotFiniteError
from ..estimation.estimator import Estimator
from ..estimation.result import Estimate
from ..estimation.warm_start import WarmStart
from ..link.link import Link, as_link
from .buffers import grid_item_len
from .calibrating import Request
from .guard import Guarded, guarded, log
from .messages import PATHS, read_tags, to_pmt


class _Job(NamedTuple):
    """A frame on its way, or a calibration if there is a request."""

    future: Future[Any]
    tags: dict[str, Any]
    request: Request | None = None


class path_estimator(Guarded, gr.sync_block):
    """Takes the items of `grid_assembler`, and publishes a dictionary for each on `paths`.

    A message on `calibrate` has the next frames used as a reference. It may be a dictionary of
    `aoa_deg` (0), `user` (the first), `frames` (10) and a `file` to save in.

    Args:
        link: What is on the air, or the name of its file.
        live: Skip frames while every worker is busy, sooner than stall the source.
        workers: Threads that estimate. Results keep their order and their values.
        warm_start: Start each frame from the paths of the one before, as `WarmStart` does. Frames
            then go in turn, whatever the `workers`.
        options: Those of `Estimator`.

    Attributes:
        link: With the calibration in use.
        published: The results so far.
        skipped: The grids passed over in live mode.
        not_finite: The grids skipped for NaN or infinite values.
    """

    def __init__(
        self,
        link: Link | str | os.PathLike[str],
        *,
        live: bool = False,
        workers: int = 1,
        warm_start: bool = False,
        **options: Any,
    ) -> None:
        self.link = as_link(link)
        self._options = options
        self._warm = checks.flag("warm_start", warm_start)
        self._estimator = self._make(self.link, options)
        self._live = checks.flag("live", live)
        workers = checks.whole("workers", workers, 1, 256)
        self._workers = 1 if warm_start else workers
        # One frame may wait for each worker, or more where a slow one could hold the others up.
        self._most_jobs = self._workers * (2 if self._live or self._workers == 1 else 8)
        gr.sync_block.__init__(
            self, "path_estimator", [(np.complex64, grid_item_len(self.link))], None
        )
        self.message_port_register_out(PATHS)
        self.listen("calibrate", self.on_calibrate)
        self._pool: ThreadPoolExecutor | None = None
        self._jobs: deque[_Job] = deque()
        self._seen = self._tuning = 0
        self._request: Request | None = None
        self._changing = threading.Lock()
        self._on_link: Callable[[Link], None] = lambda link: None
        self._calibration = "none" if self.link.calibration is None else "applied"
        self.published = self.skipped = self.not_finite = 0

    def set_false_alarm(self, false_alarm: float) -> None:
        """From the next frame on. A wrong value is warned of and left aside."""
        self._change(false_alarm=false_alarm)

    def set_max_paths(self, max_paths: int) -> None:
        """From the next frame on. A wrong value is warned of and left aside."""
        self._change(max_paths=max_paths)

    def _make(self, link: Link, options: dict[str, Any]) -> Estimator | WarmStart:
        estimator = Estimator(link, **options)
        return WarmStart(estimator) if self._warm else estimator

    def _change(self, link: Link | None = None, **options: Any) -> None:
        with self._changing:
            options = self._options | options
            try:
                self._estimator = self._make(link or self.link, options)
            except InputError as error:
                log.warning("path_estimator keeps its settings: %s", error)
            else:
                self._options, self.link = options, link or self.link

    @guarded
    def on_calibrate(self, message: Any) -> None:
        try:
            fields = pmt.to_python(message)
            if isinstance(fields, tuple) and len(fields) == 2 and fields[0] == "aoa_deg":
                fields = dict([fields])  # As a push button sends it.
            self._request = Request(self.link, fields if isinstance(fields, dict) else {})
        except ValueError as error:
            log.warning("path_estimator dropped a message on calibrate: %s", error)

    def start(self) -> bool:
        self._pool = ThreadPoolExecutor(self._workers, "path_estimator")
        return super().start()

    def stop(self) -> bool:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        self._jobs.clear()
        return super().stop()

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first, items = self.nitems_read(0), inputs[0]
        self._seen = max(self._seen, first)
        tags = read_tags(self, len(items)) if self._seen < first + len(items) else {}
        self._collect(0)
        while self._seen < first + len(items):
            # No frame passes a calibration that it should have.
            calibrating = any(job.request for job in self._jobs)
            if not calibrating and len(self._jobs) < self._most_jobs:
                place = self._seen
                self._submit(items[place - first], {"frame": place, **tags.get(place, {})})
            elif self._live:
                self.skipped += 1
            else:
                break
            self._seen += 1
        # The input buffer may hold only a few grids, so free it before waiting for long.
        if self._seen - first <= 1 or len(self._jobs) >= self._most_jobs:
            self._collect(0.001 if self._live or len(self._jobs) < self._workers else 0.1)
        # A sink is called only while it has input, so the last item stays until all is published.
        return self._seen - first - bool(self._jobs)

    def _submit(self, item: np.ndarray, tags: dict[str, Any]) -> None:
        assert self._pool is not None
        shape = self.link.grid_shape
        grid = item[: math.prod(shape)].reshape(shape).copy()
        self._jobs.append(_Job(self._pool.submit(self._estimator.estimate, grid), tags))
        if (request := self._request) is not None:
            request.add(grid, tags.get("tuning", 0))
            if request.complete:
                self._request = None
                self._jobs.append(_Job(self._pool.submit(self._calibrate, request), {}, request))

    def _calibrate(self, request: Request) -> None:
        calibration = request.run(self._options)
        self._change(self.link.with_calibration(calibration))
        self._on_link(self.link)
        log.info("path_estimator calibrated:\n%s", calibration)
        try:
            request.save(calibration)
        except InputError as error:
            log.warning("path_estimator applied the calibration, but %s", error)

    def _collect(self, patience_s: float) -> None:
        if self._jobs and patience_s:
            wait([self._jobs[0].future], patience_s)
        while self._jobs and self._jobs[0].future.done():
            future, tags, request = self._jobs.popleft()
            try:
                result = future.result()
            except NotFiniteError as error:
                self.not_finite += 1
                log.warning("path_estimator skipped frame %d: %s", tags["frame"], error)
            except InputError as error:
                if request is None:
                    raise
                log.warning("path_estimator could not calibrate: %s", error)
            else:
                if request is None:
                    self._publish(result, tags)
                else:
                    self._tuning = request.tuning

    def _publish(self, estimate: Estimate, tags: dict[str, Any]) -> None:
        if tags.pop("tuning", 0) != self._tuning and estimate.calibration != "none":
            tags["calibration"] = "stale"
        estimate = dataclasses.replace(estimate, **tags)
        self._calibration = estimate.calibration
        self.message_port_pub(PATHS, to_pmt(estimate.to_dict()))
        self.published += 1

    def _status(self) -> dict[str, Any]:
        """What a receiver's status says of calibration."""
        made = self.link.calibration
        status = {"calibration": "measuring" if self._request else self._calibration}
        return status if made is None else {**status, "calibration_explained": made.explained}
