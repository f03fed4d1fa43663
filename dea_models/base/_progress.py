"""The progress of a long run, as a bar or through the user's function."""

import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, Self, TypeAlias

# Whether to show a bar, or a function of a label, the number done and the total.
Progress: TypeAlias = bool | Callable[[str, int, int], object] | None

# The seconds before a bar that was not asked for appears.
_DELAY = 2.0
_open_meters: set["Meter"] = set()


def _is_interactive() -> bool:
    """Tell a terminal or a notebook from a log."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    isatty = getattr(sys.stderr, "isatty", None)  # A program may put any writer in stderr's place.
    return in_notebook or (isatty is not None and isatty())


class Meter:
    """Counts the steps that any thread finishes, and reports them in the thread that made it.

    A user's function then need not be thread-safe, and an error that it raises stops the run.
    """

    def __init__(self, progress: Progress, label: str, total: int, unit: str) -> None:
        self.progress = progress
        self.label = label
        self.total = total
        self.unit = unit
        self._owner = threading.get_ident()
        self._unreported: SimpleQueue[int] = SimpleQueue()
        self._done = 0
        self._bar: Any = None

    def advance(self, count: int) -> None:
        """Record a step that finished ``count`` more of the total."""
        self._unreported.put(count)
        self.report()

    def report(self) -> None:
        """Report the recorded steps, if this is the thread that made the meter."""
        if threading.get_ident() != self._owner:
            return
        while not self._unreported.empty():
            count = self._unreported.get()
            self._done += count
            if callable(self.progress):
                self.progress(self.label, self._done, self.total)
            elif self._bar is not None:
                self._bar.update(count)
            elif self._needs_bar():
                self._open_bar()

    def _needs_bar(self) -> bool:
        if self.progress is None:
            # A run that ends in one step is spared the import of tqdm.
            return 0 < self._done < self.total and _is_interactive()
        return bool(self.progress) and sys.stderr is not None

    def _open_bar(self) -> None:
        from tqdm import tqdm

        self._bar = tqdm(
            desc=self.label,
            total=self.total,
            initial=self._done,
            unit=self.unit,
            leave=False,
            delay=_DELAY if self.progress is None else 0,
        )

    def __enter__(self) -> Self:
        _open_meters.add(self)
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        _open_meters.discard(self)
        if error_type is None:
            self.report()
        if self._bar is not None:
            self._bar.close()


def report_progress() -> None:
    """Report the steps that other threads have recorded on this thread's meters."""
    for meter in _open_meters.copy():
        meter.report()
