"""Cases and results as JSON."""

import json
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import msgspec

from clearing.case import Area, Bid, Border, Case, CaseError, Deferred, Demand, Earlier, Element, Limit
from clearing.result import Result
from clearing.validation import MAX_ROWS, overlong_lists

MAX_CASE_BYTES = 128 * 2**20
MAX_NESTING = 32

_ENCODER = msgspec.json.Encoder(decimal_format="number")
# Not strict, so that 12.0 or "12" can stand for 12.
_CASE_DECODER = msgspec.json.Decoder(Case, strict=False)
_UNREAD_ROWS = msgspec.defstruct("Rows", [(key, list[msgspec.Raw] | None, None) for key in MAX_ROWS])
_ROW_TYPES: dict[str, type[msgspec.Struct]] = {
    "areas": Area,
    "demand": Demand,
    "bids": Bid,
    "limits": Limit,
    "borders": Border,
    "elements": Element,
    "deferred": Deferred,
    "earlier": Earlier,
}
_PLAINER = {
    "Invalid RFC3339 encoded date": "not a date written like 2026-03-02",
    "Invalid RFC3339 encoded datetime": "not a time written like 2026-03-01T06:30:00Z",
    "Invalid decimal string": "not a number written like 12.5",
    "Input data was truncated": "the file ends before its JSON does",
}
_TOO_DEEP = f"the file is nested deeper than the limit of {MAX_NESTING} levels"


def read_case(data: bytes | str) -> Case:
    """Reads UTF-8, UTF-16 or UTF-32. Raises `CaseError`. The values are checked by `validation.validate`."""
    if len(data) > MAX_CASE_BYTES:
        raise CaseError(f"the file is larger than the limit of {MAX_CASE_BYTES // 2**20} MiB")
    text = _utf8(data)
    if not text.strip():
        raise CaseError("the file is empty")
    try:
        _check_counts(text)
        document = msgspec.json.decode(text)
        case = _CASE_DECODER.decode(_with_whole_format(text, document))
    except msgspec.DecodeError as error:
        raise CaseError(_placed(str(error), text)) from error
    except RecursionError as error:
        raise CaseError(_TOO_DEEP) from error
    _check_unknown_keys([document], Case, place="the case", level=1)
    for key, row_type in _ROW_TYPES.items():
        _check_unknown_keys(document.get(key) or [], row_type, place=key + "[{}]", level=3)
    return case


def read_result(data: bytes | str) -> Result:
    return msgspec.json.decode(data, type=Result)


def to_json(document: Case | Result) -> str:
    return _ENCODER.encode(document).decode()


def _utf8(data: bytes | str) -> bytes:
    if isinstance(data, str):
        data = data.encode(errors="surrogatepass")
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise CaseError(f"line {line}: not valid {error.encoding.upper()}; save the file as UTF-8") from error


def _check_counts(text: bytes) -> None:
    """Reading half a million rows takes seconds, so that many are counted first."""
    if text.count(b"{") > MAX_ROWS["bids"] and (
        faults := list(overlong_lists(msgspec.json.decode(text, type=_UNREAD_ROWS)))
    ):
        raise CaseError("\n".join(faults))


def _with_whole_format(text: bytes, document: object) -> bytes:
    """The decoder takes 12.0 for an integer, but not 1.0 or "1" for the literal 1."""
    stated = document.get("format") if isinstance(document, dict) else None
    if isinstance(stated, float | str) and stated in (1.0, "1"):
        return _ENCODER.encode({**msgspec.json.decode(text, type=dict[str, msgspec.Raw]), "format": 1})
    return text


def _placed(message: str, text: bytes) -> str:
    """The decoder's message with the place first, and a line and column for a byte's offset."""
    if found := re.fullmatch(r"(.*) - at `\$\.(.*)`", message, re.DOTALL):
        return f"{found[2]}: {_PLAINER.get(found[1], found[1])}"
    if found := re.fullmatch(r"(.*) \(byte (\d+)\)", message, re.DOTALL):
        offset = int(found[2])
        lines = text[:offset].decode(errors="ignore").split("\n")
        near = text[offset : offset + 20].decode(errors="ignore").split("\n")[0].rstrip()
        return f"line {len(lines)}, column {len(lines[-1]) + 1}: {found[1]} at {near!r}"
    return _PLAINER.get(message, message)


def _check_unknown_keys(
    rows: list[dict[str, Any]], row_type: type[msgspec.Struct], *, place: str, level: int
) -> None:
    """The format may grow, so unknown keys pass, but a misspelt one would silently leave a default."""
    known = row_type.__struct_encode_fields__
    meant = {key: _look_alike(key, known) for key in set[str]().union(*rows).difference(known)}
    for index, row in enumerate(rows if meant else ()):
        for key in sorted(row.keys() & meant.keys()):
            if meant[key] and meant[key] not in row:
                raise CaseError(f"{place.format(index)}: unknown key {key!r}; is it {meant[key]!r} misspelt?")
            if level + _depth(row[key]) > MAX_NESTING:
                raise CaseError(_TOO_DEEP)


def _look_alike(key: str, known: Iterable[str]) -> str | None:
    """The known key that differs only by case, separators, the order of letters or about one letter."""
    letters = re.sub(r"[\W_]", "", key.casefold())
    names = {name.replace("_", ""): name for name in known}
    close = [name for name in names if sorted(name) == sorted(letters)]
    close = close or get_close_matches(letters, names, n=1, cutoff=0.85)
    return names[close[0]] if close else None


def _depth(value: object) -> int:
    depth, level = 0, [value]
    while containers := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = [
            inner for each in containers for inner in (each.values() if isinstance(each, dict) else each)
        ]
    return depth
