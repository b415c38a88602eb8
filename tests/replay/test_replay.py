from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from openpyxl import load_workbook

from marketportal.markets.models import Auction
from marketportal.replay import published
from tabular import InputError
from tests.crosszonal.shared_files import shared

PRODUCTS = [f"NEGPOS_{hour:02}_{hour + 4:02}" for hour in range(0, 24, 4)]
BIDS_HEADER = "DATE_FROM;PRODUCT;OFFERED_CAPACITY_PRICE_[EUR/MW];OFFERED_CAPACITY_[MW];COUNTRY;NOTE\n"


def overview(price, products=PRODUCTS):
    """A made-up day on which Denmark alone wants 10 MW."""
    header = ["DATE_FROM", "PRODUCTNAME", *published._DEMANDS.values(), *published._PRICES.values()]
    figures = [10 * (area == "DK1") for area in published._DEMANDS] + [price] * 9
    return "\n".join(
        ";".join(map(str, row)) for row in [header, *(["2024-03-31", each, *figures] for each in products)]
    )


@pytest.mark.parametrize(
    ("day", "cost", "belgium"),
    [("2023-10-24", "107,464.74", "69,615.94"), ("2024-02-06", "91,290.72", "49,738.42")],
)
def test_a_published_day_is_reproduced(db, tmp_path, day, cost, belgium):
    """On 2024-02-06 Belgium's exact amount is 62,041.20 for its imports less 12,302.784 from the pool."""
    files = [shared(f"data/fcr-cooperation/{day}-{name}.xlsx") for name in ("bids", "overview")]
    call_command("replay_fcr", *files, out_dir=tmp_path, stdout=(said := StringIO()))
    assert f"cost {cost} EUR" in said.getvalue()
    assert "54 of 54 published prices" in said.getvalue()
    assert len(list(tmp_path.iterdir())) == 9
    *_, total = load_workbook(next(tmp_path.glob("*_BE.xlsx"))).worksheets[2].values
    assert float(belgium.replace(",", "")) in total


def test_a_price_that_differs_fails_the_command_and_the_real_database_is_untouched(db, tmp_path):
    (tmp_path / "overview.csv").write_text(overview("7,25"))
    prices = ["7,25"] * 5 + ["7,26"]
    rows = (
        f"31.03.2024;{product};{price};10;DK;INDIVISIBLE\n"
        for product, price in zip(PRODUCTS, prices, strict=True)
    )
    (tmp_path / "bids.csv").write_text(BIDS_HEADER + "".join(rows))
    with pytest.raises(CommandError, match=r"DK1 20:00–24:00: 7\.26 EUR/MW, but 7\.25 was published"):
        call_command(
            "replay_fcr",
            tmp_path / "bids.csv",
            tmp_path / "overview.csv",
            out_dir=tmp_path,
            stdout=(said := StringIO()),
        )
    assert "45 of 54" in said.getvalue()
    assert not Auction.objects.exists()


def test_the_files_must_be_of_one_whole_day():
    with pytest.raises(InputError, match="one row for each of the day's six products"):
        published.read_overview(overview(5, PRODUCTS[1:]).encode())
    day = published.read_overview(overview(5).encode()).day
    with pytest.raises(InputError) as error:
        published.read_bids(
            f"{BIDS_HEADER}2024-04-01;NEGPOS_00_04;1;1;DE;\n2024-03-31;POS_00_04;1;1;DE;".encode(), day
        )
    assert [(fault.row, fault.column) for fault in error.value.faults] == [(2, "DATE_FROM"), (3, "PRODUCT")]
