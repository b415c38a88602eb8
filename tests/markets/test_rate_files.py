import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from marketportal.markets.rate_files import read_rates
from tabular import InputError
from tests.crosszonal.shared_files import shared

RATE = (date(2027, 1, 13), Decimal("10.892"))
HISTORY = b"Date,USD,SEK,\n2027-01-14,1.2,N/A,\n2027-01-13,1.2,10.892,\n"
XML = b"""<gesmes:Envelope xmlns:gesmes="urn:a" xmlns="urn:b"><Cube><Cube time='2027-01-13'>
<Cube currency='USD' rate='1.2'/><Cube currency='SEK' rate='10.892'/></Cube></Cube></gesmes:Envelope>"""


@pytest.mark.parametrize(
    "data",
    [HISTORY, XML, b"Date, USD, SEK, \n13 January 2027, 1.2, 10.8920, \n", b"date;sek\n13.01.2027;10,892"],
)
def test_layouts_plain_and_zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("eurofxref", data)
    assert read_rates(data) == read_rates(packed.getvalue()) == [RATE]


@pytest.mark.parametrize(("name", "count"), [("ecb-eurofxref.csv", 1), ("ecb-eurofxref-hist.csv", 89)])
def test_published_files(name, count):
    rates = read_rates(shared(f"data/prices/{name}").read_bytes())
    assert (len(rates), rates[-1]) == (count, (date(2026, 4, 13), Decimal("10.892")))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (HISTORY.replace(b"SEK", b"NOK"), "column SEK: the header lacks"),
        (HISTORY.replace(b"10.892", b"10892"), "Row 3, column SEK: 10892 on 2027-01-13 cannot be a rate"),
        (HISTORY + b"2027-01-13,1.2,11,\n", "two different rates"),
        (XML.replace(b"SEK", b"NOK"), "no rate for SEK"),
        (b"<!DOCTYPE a>" + XML, "DTD"),
    ],
)
def test_faults(data, message):
    with pytest.raises(InputError, match=message):
        read_rates(data)
