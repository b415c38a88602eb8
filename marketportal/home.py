"""The data folder: the SQLite files, mail that is not sent, and the demo's secret key."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path


def data_folder() -> Path:
    """`MARKETPORTAL_HOME`, else `var` in a checkout, else a folder in the user's home."""
    checkout = Path(__file__).resolve().parent.parent
    default = checkout / "var" if (checkout / "manage.py").exists() else Path.home() / ".marketportal"
    return Path(os.environ.get("MARKETPORTAL_HOME") or default).resolve()


def stored_secret(folder: Path) -> str:
    """A key made on first use. Empty where the folder is read-only."""
    path = folder / "secret-key"
    with suppress(OSError):
        if not path.exists():
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with tempfile.NamedTemporaryFile("w", dir=folder) as draft, suppress(FileExistsError):
                draft.write(secrets.token_urlsafe(50))
                draft.flush()
                path.hardlink_to(draft.name)  # of two processes that start together, one wins
        return path.read_text()
    return ""
