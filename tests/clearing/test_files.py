import json
import re
from decimal import Decimal

import pytest

from clearing import files
from clearing.case import CaseError
from clearing.engine import clear
from clearing.files import MAX_NESTING, read_case, read_result, to_json
from tests.clearing.samples import NAMES, document, edited, example

NAME = "frr-congested"
TEXT = json.dumps(edited(document(NAME), {"bids.0.bsp": "Älvkraft (made up)"}), ensure_ascii=False, indent=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_reads_the_same(encoding):
    case = read_case(TEXT.replace("\n", "\r\n").encode(encoding))
    assert case == read_case(TEXT) == read_case("\ufeff" + TEXT)
    assert case.bids[0].bsp == "Älvkraft (made up)"


@pytest.mark.parametrize("spelling", [r": \1.0\2", r': "\1"\2'])
def test_a_whole_number_may_have_a_point_or_quotes(spelling):
    assert read_case(re.sub(r": (\d+)(,?\n)", spelling, TEXT)) == read_case(TEXT)


def test_numbers_are_read_as_written_and_not_as_floats():
    case = read_case(TEXT.replace("0.1", "0.10000000000000000001"))
    assert case.borders[0].value == Decimal("0.10000000000000000001")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "the file is empty"),
        (b'{\n"about": "\xc4"}', "line 2: not valid UTF-8; save the file as UTF-8"),
        ('{\n"ä": NaN}', "line 2, column 6: JSON is malformed: invalid character at 'NaN}'"),
        (TEXT[:-40], "the file ends before its JSON does"),
        ("[]", "Expected `object`, got `array`"),
        ("[" * 100_000, "nested deeper than the limit"),
    ],
    ids=["empty", "code page", "NaN", "cut off", "no object", "deep"],
)
def test_a_broken_file_is_refused_with_its_place_and_cause(data, message):
    with pytest.raises(CaseError, match=re.escape(message)):
        read_case(data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format: Invalid enum value 2"),
        ({"rules": "afrr"}, "rules: Invalid enum value 'afrr'"),
        ({"delivery_date": "02/03/2026"}, "delivery_date: not a date written like 2026-03-02"),
        ({"bids.1.period": 0.5}, "bids[1].period: Expected `int`, got `float`"),
        ({"bids.1.price": "12,5"}, "bids[1].price: not a number written like 12.5"),
        ({"bids.1.price": ...}, "bids[1]: Object missing required field `price`"),
        ({"bids.1.submitted_at": "06:30"}, "bids[1].submitted_at: not a time written like"),
        ({"limits": ..., "limit": []}, "the case: unknown key 'limit'; is it 'limits' misspelt?"),
        ({"bids.1.indivisable": True}, "bids[1]: unknown key 'indivisable'; is it 'indivisible'"),
        ({"bids.1.lenght": 2}, "is it 'length'"),
        ({"bids.1.minMW": 2}, "is it 'min_mw'"),
        ({"borders.0.Reserved MW": 2}, "borders[0]: unknown key 'Reserved MW'; is it 'reserved_mw'"),
    ],
)
def test_a_wrong_value_or_key_is_named(changes, message):
    with pytest.raises(CaseError, match=re.escape(message)):
        example(NAME, changes)


@pytest.mark.parametrize(
    "path", ["auction", "bids.0.submitted_by", "bids.0.max_mw", "bids.0.price2", "bids.0.unit"]
)
def test_other_unknown_keys_are_ignored(path):
    assert example(NAME, {path: {"any": [1]}}) == example(NAME)


def test_nesting_is_refused_just_past_its_limit():
    deepest = json.loads("[" * (MAX_NESTING - 1) + "]" * (MAX_NESTING - 1))
    assert example(NAME, {"notes": deepest}) == example(NAME)
    with pytest.raises(CaseError, match="nested deeper"):
        example(NAME, {"notes": [deepest]})


def test_size_is_refused_just_past_its_limit(monkeypatch):
    monkeypatch.setattr(files, "MAX_CASE_BYTES", len(TEXT.encode()))
    assert read_case(TEXT.encode()).periods == 1
    with pytest.raises(CaseError, match="larger than the limit"):
        read_case(TEXT.encode() + b" ")


@pytest.mark.parametrize("name", NAMES)
def test_a_case_survives_being_written_and_read(name):
    assert read_case(to_json(example(name))) == example(name)


def test_a_result_is_written_with_json_numbers_and_reads_back():
    result = clear(example(NAME))
    assert json.loads(to_json(result))["cost"] == 401.5
    assert read_result(to_json(result)) == result


def test_too_many_rows_are_refused_unread():
    with pytest.raises(CaseError, match="bids: 500,001 are more than the limit of 500,000"):
        read_case(b'{"bids": [' + b"{}," * 500_000 + b"{}]}")
