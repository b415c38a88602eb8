"""Bytes to text, for files that do not say which encoding they use."""

import codecs
import re
from itertools import islice

from tabular.faults import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("åäöæøéüß", "àâçéèêëîïôœùûüäö", "áéíóúñü", "áâãàçéêíóôõú", "áéíóúýðþæö", "äöšž")
_CENTRAL = ("áčďéěíňóřšťúůýž", "čćđšž", "ąćęłńóśźż", "áéíóöőúüű", "äöüß")
# The alphabets that each code page is used for. Of those that fit equally well, the first is taken.
# Detectors that work on letter frequencies misread a file whose only accents are in a name or two.
_CODE_PAGES = {"cp1252": _WESTERN, "cp1250": _CENTRAL, "mac_roman": _WESTERN, "cp850": _WESTERN}
_SIGNS = "\xa0€£°§–—’"
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_INNER_LETTER = re.compile(r"(?<=[a-z])[^\x00-\x7f]|(?<=[A-Z])[^\x00-\x7f](?=[a-z])")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")


def decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"The text is damaged or mixes encodings at line {line}. Save the file again as CSV UTF-8."
        ) from None


def _unmarked(data: bytes) -> str:
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    try:
        data.decode()
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    starts = (match.start() for match in islice(_HIGH_BYTE.finditer(data), 2000))
    words = {word for start in starts for word in _words_near(data, start)}
    if any(_is_utf8(word) for word in words):
        return "utf-8"  # in part, so decoding names the line where it stops being so
    page = min(_CODE_PAGES, key=lambda page: sum(_is_odd(word, page) for word in words))
    if any(_OTHER_SCRIPT.search(word) and _is_odd(word, page) for word in words):
        raise InputError("The text is in an encoding that cannot be told. Save the file again as CSV UTF-8.")
    return page


def _words_near(data: bytes, position: int) -> list[bytes]:
    matches = _WORD.finditer(data, max(position - 20, 0), position + 21)
    return [match[0] for match in matches if match.start() <= position < match.end()]


def _is_utf8(word: bytes) -> bool:
    return bool(_UTF8_LETTER.search(word)) and "\ufffd" not in word.decode(errors="replace")


def _is_odd(word: bytes, page: str) -> bool:
    """Whether no language of that code page would spell a word so."""
    text = word.decode(page, errors="replace")
    letters = {char for char in text.lower() if not char.isascii() and char not in _SIGNS}
    if any(char.isupper() for char in "".join(_INNER_LETTER.findall(text))):
        return True
    if re.search(r"[a-z][€£°§—][a-z]|^[€£°§][a-z]{3}", text):
        return True
    return not any(letters <= set(alphabet) for alphabet in _CODE_PAGES[page])
