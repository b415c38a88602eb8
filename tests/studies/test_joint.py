import pytest

from tabular import InputError
from tests import portal
from tests.studies import desk

pytestmark = pytest.mark.usefixtures("markets")


def test_together_the_border_goes_to_the_market_that_gains_most():
    desk.shared_border_day()
    book = desk.run("joint", "afrr mfrr")
    assert book["Saving"][0][1:] == [601, 601, 301, 300, 300]
    assert list(desk.summary(book).values()) == [(101, 200), (500, 101), (601, 301)]
    assert [row[-3:] for row in book["Exchanges"]] == [[10, 0, -10], [0, 10, 10]]
    assert "Clearing together saves 300.00 EUR of 601.00 EUR (49.92%)." in book["About"]


def test_a_day_needs_both_results():
    portal.clear(portal.auction("afrr"))
    with pytest.raises(InputError, match="None of these days has a final result"):
        desk.start("joint", "afrr mfrr")
