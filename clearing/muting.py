"""HiGHS now and then prints a debugging line from C, which none of its options turns off."""

import ctypes
import os
import sys
from threading import Lock

_STDOUT = 1


class _Muted:
    """Sends the process's standard output nowhere for as long as any thread is inside."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._inside = 0
        self._saved: int | None = None

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            if self._inside == 1 and os.name == "posix" and sys.__stdout__ and not sys.__stdout__.closed:
                _flush()
                self._saved = os.dup(_STDOUT)
                nowhere = os.open(os.devnull, os.O_WRONLY)
                os.dup2(nowhere, _STDOUT)
                os.close(nowhere)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside and self._saved is not None:
                _flush()
                os.dup2(self._saved, _STDOUT)
                os.close(self._saved)
                self._saved = None


def _flush() -> None:
    """C holds back what it prints to a file or a pipe."""
    ctypes.CDLL(None).fflush(None)


STDOUT_MUTED = _Muted()
