from pathlib import Path

import pytest

_SHARED = Path(__file__).parents[3] / "shared"


def shared(name):
    if not (path := _SHARED / name).exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of this repository")
    return path
