"""Tell a file's format by its content, and read its sheets."""

import io
import os
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tabular import limits
from tabular.cells import RawRow, Sheet
from tabular.decoding import decode
from tabular.delimited import HeaderScore, read_csv
from tabular.faults import InputError

_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_SAVE_AS = "Save it as .xlsx, .xls, .ods or CSV."
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "packed",
}
_BASE_MEMORY_BYTES = 320 * 1024 * 1024
_TIMEOUT_SECONDS = 120

DAMAGED = "The file is damaged or incomplete. Open it in your spreadsheet program and save it again."
PROTECTED = "The file is protected by a password. Save a copy without one."


def read_sheets(data: bytes, *, header_score: HeaderScore = lambda cells: 0) -> list[Sheet]:
    """Every sheet of a workbook, or a CSV file as one sheet. Raises InputError for a file that is neither.

    `header_score` says how much a row looks like the expected header, which settles a CSV file's separator.
    """
    limits.check_size(data)
    if data.startswith(_ZIP):
        return _read_zipped(data, header_score)
    if data.startswith(_OLE):
        if _ENCRYPTED in data:
            raise InputError(PROTECTED)
        return _read_apart("xls", data, header_score, memory_bytes=40 * len(data))
    for mark, what in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"The file is {what}, not a table. {_SAVE_AS}")
    text = decode(data)
    if text[:100].lstrip().lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        raise InputError(f"The file is XML or a web page, not a table. {_SAVE_AS}")
    return [read_csv(text, header_score)]


def read_file(path: Path) -> bytes:
    """A file's bytes, without reading further than the limit. Raises InputError where it cannot be had."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    limits.check_size(data)
    return data


def unzipped(data: bytes) -> bytes:
    """The one file in a ZIP archive. Anything else, a workbook too, comes back as it is."""
    limits.check_size(data)
    if not data.startswith(_ZIP):
        return data
    with _archive(data) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        if len(members) != 1:
            return data
        with archive.open(members[0]) as member:
            content = member.read(limits.MAX_BYTES + 1)
    limits.check_size(content)
    return content


@contextmanager
def _archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise InputError(PROTECTED)
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in archive.infolist()
            ):
                raise InputError(DAMAGED)  # zipfile unpacks the other methods without a bound
            yield archive
    except InputError:
        raise
    except Exception as error:  # zipfile lets a dozen kinds of exception through on damaged input
        raise InputError(DAMAGED) from error


def _read_zipped(data: bytes, header_score: HeaderScore) -> list[Sheet]:
    with _archive(data) as archive:
        names = {name.replace("\\", "/").lower() for name in archive.namelist()}
        memory_bytes = 5 * sum(member.file_size for member in archive.infolist())
    if "xl/workbook.xml" in names:
        return _read_apart("xlsx", data, header_score, memory_bytes=memory_bytes)
    if "content.xml" in names:
        return _read_apart("ods", data, header_score, memory_bytes=memory_bytes)
    if "encrypted-package" in names:
        raise InputError(PROTECTED)
    raise InputError(f"The file is an archive or a document of another kind. {_SAVE_AS}")


def _read_apart(
    file_format: str, data: bytes, header_score: HeaderScore, *, memory_bytes: int
) -> list[Sheet]:
    """Read a workbook in a process of its own, with memory in proportion to the file.

    Calamine lays out a sheet's whole rectangle, so two far-apart cells or one repeat count can ask for
    gigabytes, and it aborts the process that cannot get them.
    """
    allowance = str(_BASE_MEMORY_BYTES + memory_bytes)
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", "tabular._workbooks", file_format, allowance],
            input=data,
            capture_output=True,
            timeout=_TIMEOUT_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise InputError("The workbook takes too long to read. Copy the table into a new file.") from None
    if child.returncode == 1:  # the reader could not start, which is no fault of the file
        raise RuntimeError(child.stderr.decode(errors="replace"))
    if child.returncode:
        raise limits.too_many_cells() if b"alloc" in child.stderr else InputError(DAMAGED)
    answer = pickle.loads(child.stdout)
    if isinstance(answer, InputError):
        raise answer
    if isinstance(answer, tuple):  # near the limit on rows, the header's place decides, and spares seconds
        count, top = answer
        scores = [header_score(cells) for _, cells in top]
        if any(scores) and count - scores.index(max(scores)) - 1 > limits.MAX_ROWS:
            raise limits.too_many_rows()
        return _read_apart("crowded-xlsx", data, header_score, memory_bytes=memory_bytes)
    return [Sheet(name, list(map(RawRow._make, rows)), hidden) for name, hidden, rows in answer]
