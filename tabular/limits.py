"""How large an upload may be."""

from tabular.faults import InputError

_MB = 1024 * 1024
MAX_BYTES = 20 * _MB
MAX_UNPACKED_BYTES = 200 * _MB
MAX_ROWS = 100_000  # below the header, not counting empty rows
MAX_TITLE_ROWS = 100  # down to and including the header
MAX_CELLS = 6_000_000  # of one sheet, counting the empty cells between its filled ones


def check_size(data: bytes | str) -> None:
    if len(data) > MAX_BYTES:
        raise InputError(f"The file is larger than {MAX_BYTES // _MB} MB. Split it into several files.")


def check_unpacked_size(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(f"The file unpacks to more than {MAX_UNPACKED_BYTES // _MB} MB.")


def too_many_rows() -> InputError:
    return InputError(f"The file has more than {MAX_ROWS:,} rows. Split it into several files.")


def too_many_cells() -> InputError:
    return InputError(
        f"The file spans more than {MAX_CELLS:,} cells. Delete the rows and columns beyond the table, "
        "or copy the table into a new file."
    )
