"""How a drill fails, and how it waits."""

import time
from collections.abc import Callable
from typing import TypeVar

PATIENCE_SECONDS = 300  # only a failing drill waits this long

T = TypeVar("T")


class Failed(Exception):
    pass


def require(holds: object, claim: str) -> None:
    if not holds:
        raise Failed(f"It is not true that {claim}.")


def until(claim: str, look: Callable[[], T | None], *, every: float = 0.1) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := look()):
        require(time.monotonic() < deadline, f"within {PATIENCE_SECONDS} s {claim}")
        time.sleep(every)
    return found
