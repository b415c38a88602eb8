"""The time limit and the progress of the clearing that is running in this context."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from time import monotonic

# At the limit the search for a better selection stops. Completing the best one may take this much longer.
OVERTIME_SECONDS = 5.0

Progress = Callable[[str], None]


class OutOfTime(RuntimeError):
    """The time limit left no result to hand in."""


@dataclass
class Watch:
    ends: float = inf
    progress: Progress | None = None
    cut_short: bool = False  # a search was stopped before it had proven its answer

    def seconds_left(self) -> float:
        return self.ends - monotonic()

    def stop_search(self) -> bool:
        """Whether the time is up. A caller that is told so must give up its search."""
        if up := self.seconds_left() <= 0:
            self.cut_short = True
        return up

    def report(self, stage: str) -> None:
        if self.progress is not None:
            self.progress(stage)


_CURRENT: ContextVar[Watch] = ContextVar("watch")


def current() -> Watch:
    return _CURRENT.get(None) or Watch()


@contextmanager
def watching(seconds: float | None, progress: Progress | None = None) -> Iterator[Watch]:
    token = _CURRENT.set(Watch(inf if seconds is None else monotonic() + seconds, progress))
    try:
        yield current()
    finally:
        _CURRENT.reset(token)


@contextmanager
def half_of_the_time() -> Iterator[Watch]:
    """For the first of two searches, which must leave time for the second."""
    outer = current()
    with watching(outer.seconds_left() / 2, outer.progress) as inner:
        yield inner
    outer.cut_short |= inner.cut_short
