import re
from datetime import date, timedelta

from marketportal.audit.models import Change
from marketportal.markets.demand_sheet import MAX_ROWS
from marketportal.markets.models import Demand
from tests.markets.desk import Desk, cet, demand_in, offer_in, refused, saved, text
from tests.portal import DAY, auction, demand

HEADER = "market,delivery_date,area,product,start,end,mw,last_day,standing\n"


def test_days_spans_and_standing_values(sweden):
    sheet = HEADER + (
        "afrr,2027-01-14,SE3,up,,,10,,yes\n"
        "afrr,2027-01-14,SE3,up,22:00,00:00,30,,\n"
        "afrr,2027-01-15,SE3,up,00:00,01:00,20,2027-01-16,\n"
        "afrr,2027-10-31,SE3,up,02:00B,03:00,7,,\n"
    )
    saved(sweden.upload(sheet.replace(",30,", ",31,")))
    count = Demand.objects.count()
    saved(sweden.upload(sheet))
    change = Change.objects.latest("pk")
    assert (change.before, change.after) == ({"mw": "31.0"}, {"mw": "30.0"})
    assert Demand.objects.count() == count
    assert demand_in("SE3") == [10] * 22 + [30] * 2
    assert [demand_in("SE3", day=DAY + timedelta(ahead))[0] for ahead in (-1, 1, 2, 3)] == [0, 20, 20, 10]
    assert demand_in("SE3", day=date(2027, 10, 31))[:5] == [10, 10, 10, 7, 10]


def test_a_sheet_as_a_nordic_excel_saves_it(sweden):
    sheet = "Behov\r\n\r\nMarket;Date;Zone;Product;MW\r\nNordic-FCR-1;14.01.2027;se;FCR-N;230,5\r\n;;;;\r\n"
    saved(sweden.upload(sheet.encode("utf-16")))
    assert demand_in("SE", "nordic-fcr", "fcr-n") == [230.5] * 24


def test_every_fault_is_listed_and_nothing_is_stored(sweden):
    faults = {
        "afrr,2027-01-14,SE3,up,08:00,09:00,6,,": "mw: Row 2 has another value for 08:00–09:00",
        "frr,2027-01-14,SE3,up,,,5,,": "market: “frr” is not one of",
        "afrr,2019-01-14,SE3,up,,,5,,": "delivery_date: Nordic aFRR is not held on",
        "afrr,2027-01-14,FI,up,,,5,,": "area: The demand of FI is set by TSO Finland",
        "afrr,2027-01-14,SE,up,,,5,,": "area: “SE” is not one of",
        "afrr,2027-01-14,SE1,fcr,,,5,,": "product: “fcr” is not one of up, down",
        "afrr,2027-01-14,SE1,up,,,5.5,,": "mw: Nordic aFRR is bought in steps of 1 MW",
        "afrr,2027-01-14,SE1,up,,,many,,": "mw: “many” is not a number",
        "afrr,2027-01-14,SE1,up,08:15,09:00,5,,": "start: 08:15 lies inside a period",
        "afrr,2027-01-14,SE1,up,08:00,,5,,": "end: Give both",
        "afrr,2027-01-14,SE1,up,08:00,07:00,5,,": "end: The end is not after",
        "afrr,2027-10-31,SE1,up,02:00,03:00,5,,": "start: 02:00 occurs twice",
        "afrr,2027-10-31,SE1,up,02:00A,03:00,5,,yes": "start: 02:00A belongs in a row for the one day",
        "afrr,2027-01-14,SE1,up,,,5,2027-01-13,": "last_day: The last day is before",
        "afrr,2027-01-14,SE1,up,,,5,9999-12-31,": "last_day: “9999-12-31” is not a date",
        "afrr,2027-01-14,SE1,up,,,5,2027-01-15,yes": "last_day: A standing value has no last day",
    }
    page = text(sweden.upload(HEADER + "afrr,2027-01-14,SE3,up,,,5,,\n" + "\n".join(faults)))
    listed = re.findall(r"<tr><td>(\d+)</td><td>(\w+)</td><td>(.*?)</td>", page)
    for number, ((row, column, cause), expected) in enumerate(zip(listed, faults.values(), strict=True), 3):
        assert f"{row} {column}: {cause}".startswith(f"{number} {expected}")
    assert demand_in("SE3") == [0] * 24


def test_empty_and_overlong_sheets(sweden):
    refused(sweden.upload(HEADER), "no rows of demand")
    refused(sweden.post("demand/upload/"), "Choose a file")
    refused(
        sweden.upload(HEADER + "afrr,2027-01-14,SE3,up,,,5,,\n" * (MAX_ROWS + 1)), "more than 10,000 rows"
    )


def test_the_template_holds_the_present_demand_and_uploads_as_it_is(listed):
    finland, row = Desk("FI"), demand("FI", 44, "afrr", "up")
    template = finland.get("demand/upload/?template").content
    row.delete()
    saved(finland.upload(template))
    assert demand_in("FI", day=date(2027, 1, 13)) == [44] * 24


def test_one_click_delays_every_gate_that_a_late_sheet_needs(listed, clock):
    denmark = Desk("DK")
    clock.move_to(cet("2027-01-13 08:01"))
    response = denmark.upload(
        HEADER
        + "afrr,2027-01-14,DK2,up,,,5\nmfrr,2027-01-14,DK2,up,,,6\nfcr-cooperation,2027-01-14,DK1,fcr,,,7"
    )
    kept = dict(re.findall(r'name="(kept\w*)" value="([^"]+)"', text(response)))
    saved(denmark.post("demand/upload/", **kept, **offer_in(response)))
    assert [demand_in("DK2")[0], demand_in("DK2", "mfrr")[0]] == [5, 6]
    assert [auction(code).gate_closes_at for code in ("afrr", "mfrr", "fcr-cooperation")] == [
        cet(f"2027-01-13 {time}") for time in ("10:20", "10:20", "08:20")
    ]
