"""How far a job has come, and the line that shows it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

# A job that ends sooner shows nothing.
QUIET_SECONDS = 1.0
# A log keeps every line, so it gets fewer.
SECONDS_BETWEEN_LOG_LINES = 10.0


@dataclass(frozen=True)
class Progress:
    """What a `progress=` function is given, at each step and a few times a second between them."""

    command: str
    seconds: float
    done: int = 0
    """The passes of a fit, or the steps of a training."""
    total: int | None = None
    """The steps of a training. No one knows how many passes a fit will take."""
    queued: str | None = None
    """Where the job waits its turn, if it does."""

    def __str__(self) -> str:
        if self.queued:
            state = self.queued
        elif self.total:
            state = f"{self.done} of {self.total} steps"
        else:
            state = f"pass {self.done} done" if self.done and self.command == "fit" else "running"
        return f"{self.command}: {state}, {self.seconds:.0f} s"


Listener = Callable[[Progress], object]


class ProgressLine:
    """Rewrites one line of standard error in a terminal or a notebook, and adds lines to a log."""

    def __init__(self) -> None:
        self._is_live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._due = QUIET_SECONDS
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        if progress.seconds < self._due:
            return
        if self._is_live:
            self._width = max(self._width, len(str(progress)))
            print(f"\r{progress!s:{self._width}}", end="", file=sys.stderr, flush=True)
        else:
            print(progress, file=sys.stderr, flush=True)
        self._due = progress.seconds + (0.2 if self._is_live else SECONDS_BETWEEN_LOG_LINES)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
