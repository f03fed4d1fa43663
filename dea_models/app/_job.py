"""A study that runs beside the page, so that a click or a reload does not interrupt it."""

import threading
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import NamedTuple

from ..reports._files import Output, output
from ..study._options import Options
from ..study._study import Study, run_study
from ._opened import OpenedStudy

# These resample, so they wait for the bootstrap when the estimates come first.
_RESAMPLED = ("separability", "split", "score_intervals", "means", "means_by", "means_weights")


class DataFile(NamedTuple):
    """The data: a user's file, or a study's stored table."""

    name: str
    content: bytes


class Order(NamedTuple):
    """What the form asked for."""

    source: DataFile
    options: Options


class Result(NamedTuple):
    """What a run gave."""

    order: Order
    study: Study
    output: Output

    @property
    def postponed(self) -> list[str]:
        """The options that were ticked, and wait for the bootstrap."""
        asked = self.order.options
        done = self.study.options
        return [name for name in _RESAMPLED if getattr(asked, name) and not getattr(done, name)]


class Job:
    """One run, on a thread of its own. It is compared with any study that was ``opened``."""

    def __init__(
        self, order: Order, estimates_only: bool, opened: OpenedStudy | None, previous: "Job | None"
    ) -> None:
        self.order = order
        self.estimates_only = estimates_only
        self.opened = opened
        self.progress = 0.0, "Scoring the units. A first run may compile for a few seconds."
        self.outcome: Future[Result] = Future()
        self.stopped = False
        if previous:
            previous.stop()
        before = previous.outcome if previous else None
        threading.Thread(target=self._work, args=[before], daemon=True).start()

    @property
    def is_running(self) -> bool:
        """Whether the page should wait for it."""
        return not (self.stopped or self.outcome.done())

    def stop(self) -> None:
        """End the run at its next report of progress."""
        if self.is_running:
            self.stopped = True

    def _report(self, share: float, text: str) -> None:
        if self.stopped:
            raise CancelledError
        self.progress = share, text

    def _advance(self, label: str, done: int, total: int) -> None:
        self._report(done / total, f"{label.capitalize()}: {done} of {total}")

    def _result(self) -> Result:
        source = self.order.source
        options = self.order.options
        if self.estimates_only:
            options = replace(options, estimates_only=True, separability=False, split=False)
            if self.opened is None:  # A study that is opened shows all that it held.
                options = replace(
                    options, score_intervals=False, means=False, means_by=None, means_weights=None
                )
        study = run_study(source.name, source.content, options, self._advance)
        self._report(1.0, "Drawing the plots")
        written = output(study)
        if self.opened:
            self.opened.compare(study)
        return Result(self.order, study, written)

    def _work(self, before: Future[Result] | None) -> None:
        if before:
            before.exception()  # Waits until the stopped run has left the cores.
        try:
            self.outcome.set_result(self._result())
        except Exception as error:  # The page's own thread raises it again.
            self.outcome.set_exception(error)
