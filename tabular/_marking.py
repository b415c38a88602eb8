"""Show calamine what it would pass over.

It reads an error, and a formula that was never calculated, as an empty cell. Nor does it report
an .ods file's merged cells. Such cells are rewritten as marked text before it sees them,
so they keep their place.
"""

import io
import re
import zipfile
from collections.abc import Callable
from itertools import islice

from tabular import limits
from tabular.cells import Unreadable
from tabular.faults import InputError
from tabular.files import PROTECTED

MARK = "\ufdd0"  # a code point that Unicode keeps for a program's own use
_UNCALCULATED = "="
_NO_VALUE = Unreadable("the formula has no stored value: open the file in a spreadsheet program and save it")

_ROW_ENDS = (b"</v></c></row>", b"</is></c></row>")  # of filled rows
_XLSX_HINT = re.compile(rb"""[<:]f[\s>/]""")
_XLSX_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^<>]*)?(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>/]))*+)</\1c>")
_XLSX_TYPE = re.compile(rb"""\st\s*=\s*["'](\w+)["']""")
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^<>]*)?(?<!/)>([^<]*)<")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_ODS_CELL = re.compile(
    rb"<table:table-cell(\s[^<>]*)(?:/>|(?<!/)>((?:[^<]++|<(?!/?table:table-cell[\s>/]))*+)</table:table-cell>)"
)
_ODS_REPEAT = re.compile(rb'\stable:number-columns-repeated="\d+"')
_ODS_SPAN = re.compile(rb'table:number-rows-spanned="(?!1")(\d+)"')
_ODS_TEXT = re.compile(rb"<text:p>([^<]*)<")


class Crowded(Exception):
    """A sheet has too many rows, unless enough of them stand above its header."""

    def __init__(self, rows: int, top: bytes) -> None:
        self.rows, self.top = rows, top  # a workbook with nothing but the rows that may be that header


def unreadable(marked_text: str) -> Unreadable:
    shown = marked_text.removeprefix(MARK)
    return _NO_VALUE if shown == _UNCALCULATED else Unreadable.error(shown[:20])


def marked_xlsx(data: bytes, *, crowded_too: bool) -> bytes:
    parts = _parts(data)
    counts = {name: sum(map(xml.count, _ROW_ENDS)) for name, xml in parts.items() if b"<sheetData>" in xml}
    rows = max(counts.values(), default=0)
    if rows > limits.MAX_ROWS + limits.MAX_TITLE_ROWS:
        raise limits.too_many_rows()
    if rows > limits.MAX_ROWS + 1 and not crowded_too:
        fullest = max(counts, key=counts.__getitem__)
        tops = {name: _top(parts[name], limits.MAX_TITLE_ROWS * (name == fullest)) for name in counts}
        raise Crowded(rows, _rewritten(data, parts, tops.get))
    # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
    zero_is_unknown = bool(_NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")))

    def mark(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, body = cell[1], cell[2] or b"", cell[3]
        kind = match[1] if (match := _XLSX_TYPE.search(attributes)) else b"n"
        if kind != b"e" and not _XLSX_HINT.search(body):
            return cell[0]
        value = match[1] if (match := _XLSX_VALUE.search(body)) else b""
        if kind != b"e":
            empty_text = kind == b"str" and b"v" in body.rpartition(b"f>")[2]
            if (value or empty_text) and not (zero_is_unknown and value == b"0"):
                return cell[0]
            value = _UNCALCULATED.encode()
        others = _XLSX_TYPE.sub(b"", attributes)
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (
            (prefix, others, prefix, MARK.encode() + value, prefix, prefix)
        )

    def rewrite(name: str, xml: bytes) -> bytes:
        if not name.endswith(".xml") or b"sheetData" not in xml:
            return xml
        hints = (b'"e"', b"'e'", b"<f>", b"<f ", b"<f/", b":f>", b":f ")
        return _XLSX_CELL.sub(mark, xml) if any(hint in xml for hint in hints) else xml

    return _rewritten(data, parts, rewrite)


def _top(sheet: bytes, rows: int) -> bytes:
    ends = (row.end() for row in islice(re.finditer(b"|".join(_ROW_ENDS), sheet), rows))
    start = sheet.index(b"<sheetData>") + len(b"<sheetData>")
    return sheet[: max(ends, default=start)] + b"</sheetData></worksheet>"


def marked_ods(data: bytes) -> bytes:
    parts = _parts(data)
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise InputError(PROTECTED)

    def mark(cell: re.Match[bytes]) -> bytes:
        attributes = cell[1]
        if b'value-type="error"' in attributes:
            value = match[1] if (match := _ODS_TEXT.search(cell[2] or b"")) else b""
        elif b"table:formula=" in attributes and b"value-type=" not in attributes and not cell[2]:
            value = _UNCALCULATED.encode()
        else:
            return cell[0]
        return _ods_text_cell(attributes, value)

    def rewrite(name: str, xml: bytes) -> bytes:
        suspect = name == "content.xml" and (b"table:formula=" in xml or b'value-type="error"' in xml)
        return _ODS_CELL.sub(mark, xml) if suspect else xml

    return _rewritten(data, parts, rewrite)


def ods_with_spans(data: bytes) -> bytes | None:
    """A copy in which each cell that is merged downward holds its count of rows as marked text, if any is."""

    def mark(cell: re.Match[bytes]) -> bytes:
        return _ods_text_cell(cell[1], span[1]) if (span := _ODS_SPAN.search(cell[1])) else cell[0]

    def rewrite(name: str, xml: bytes) -> bytes:
        return _ODS_CELL.sub(mark, xml) if name == "content.xml" and _ODS_SPAN.search(xml) else xml

    copy = _rewritten(data, _parts(data), rewrite)
    return None if copy is data else copy


def _ods_text_cell(attributes: bytes, value: bytes) -> bytes:
    repeat = match[0] if (match := _ODS_REPEAT.search(attributes)) else b""
    text = b"<text:p>%b</text:p>" % (MARK.encode() + value)
    return b'<table:table-cell%b office:value-type="string">%b</table:table-cell>' % (repeat, text)


def _parts(data: bytes) -> dict[str, bytes]:
    """Reading every part also checks its checksum and its declared size."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {part.filename: archive.open(part).read(part.file_size + 1) for part in archive.infolist()}


def _rewritten(data: bytes, parts: dict[str, bytes], rewrite: Callable[[str, bytes], bytes]) -> bytes:
    changed = {name: new for name, old in parts.items() if (new := rewrite(name, old)) != old}
    if not changed:
        return data
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in (parts | changed).items():
            archive.writestr(name, content)
    return packed.getvalue()
