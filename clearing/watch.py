"""The time limit and the progress of the clearing that is running in this context."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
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
    overtime: float = OVERTIME_SECONDS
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


def watching(seconds: float | None, progress: Progress | None = None) -> AbstractContextManager[Watch]:
    return _under(Watch(inf if seconds is None else monotonic() + seconds, progress, OVERTIME_SECONDS))


def half_of_the_time() -> AbstractContextManager[Watch]:
    """For the first of two searches, which leaves time for the second. Its overtime ends no sooner."""
    outer = current()
    half = max(0, outer.seconds_left() / 2) if outer.ends < inf else 0
    return _under(replace(outer, ends=outer.ends - half, overtime=outer.overtime + half))


@contextmanager
def if_time_allows() -> Iterator[None]:
    """For work that only improves an answer. It is dropped at the time limit, and gets no overtime."""
    with _under(replace(current(), overtime=0)) as watch:
        try:
            yield
        except OutOfTime:
            watch.cut_short = True


@contextmanager
def _under(watch: Watch) -> Iterator[Watch]:
    outer, token = current(), _CURRENT.set(watch)
    try:
        yield watch
    finally:
        _CURRENT.reset(token)
        if watch.cut_short:
            outer.cut_short = True
