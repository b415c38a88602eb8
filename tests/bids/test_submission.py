from datetime import date, timedelta
from decimal import Decimal

import pytest

from marketportal.bids.models import Bid, Submission
from marketportal.bids.submission import submit_bids
from marketportal.markets.models import ExchangeRate, SubArea
from tabular import Fault, InputError
from tests import portal
from tests.portal import NOW, entry, submit

SECOND = timedelta(seconds=1)
FCR_N = {"market": "nordic-fcr-1", "area": "SE", "product": "fcr-n"}
UP = {"market": "afrr", "area": "FI", "product": "up", "end": "01:00"}
DOWN = UP | {"product": "down"}


@pytest.fixture
def alpha(markets):
    company = portal.bsp()
    portal.prequalify(company)
    portal.prequalify(company, "SE", 100, "nordic-fcr", "fcr-n")
    for market in ("afrr", "mfrr"):
        for direction in ("up", "down"):
            portal.prequalify(company, "FI", 100, market, direction)
    return company


def faults(company, *entries, **options):
    stored = Bid.objects.count(), Submission.objects.count()
    with pytest.raises(InputError) as refusal:
        submit(company, *entries, **options)
    assert (Bid.objects.count(), Submission.objects.count()) == stored
    return refusal.value.faults


def test_every_version_is_kept(alpha):
    receipts = [
        submit(alpha, entry("a", 10, 20), entry("b", 5, 30)),
        submit(alpha, entry("a", 12, 21), at=NOW + SECOND),
        submit(alpha, entry("a", 0, 0), at=NOW + 2 * SECOND),
        submit(alpha, entry("a", 7, 19), at=NOW + 3 * SECOND),
    ]
    assert [receipt.summary for receipt in receipts] == ["2 added", "1 changed", "1 withdrawn", "1 added"]
    versions = alpha.bids.filter(name="a").order_by("version")
    assert [(bid.mw, bid.current) for bid in versions] == [(10, False), (12, False), (0, False), (7, True)]
    assert [bid.submitted_at - NOW for bid in versions] == [n * SECOND for n in range(4)]


def test_an_unchanged_bid_keeps_its_time(alpha):
    submit(alpha, entry())
    assert submit(alpha, entry(price="20.00"), at=NOW + SECOND).summary == "1 unchanged"
    assert alpha.bids.get().submitted_at == NOW


def test_an_id_belongs_to_one_bsp_and_one_auction(alpha):
    beta = portal.bsp("beta")
    portal.prequalify(beta)
    submit(alpha, entry())
    submit(beta, entry(mw=3))
    submit(alpha, entry(mw=4, delivery_date=portal.DAY + timedelta(1)))
    assert sorted(bid.mw for bid in Bid.objects.live()) == [3, 4, 10]


def test_a_stored_bid_cannot_be_edited(alpha):
    submit(alpha, entry())
    with pytest.raises(TypeError):
        alpha.bids.get().save()


def test_all_faults_are_listed_and_nothing_is_taken(alpha):
    found = faults(
        alpha, entry("good", row=2), entry("b", "1.5", area="XX", row=3), entry("c", market="fcr", row=4)
    )
    assert [(fault.row, fault.column) for fault in found] == [(3, "area"), (3, "mw"), (4, "market")]


def test_a_readers_fault_refuses_the_good_rows(alpha):
    portal.auction()
    with pytest.raises(InputError):
        submit_bids([entry()], bsp=alpha, sender=None, received_at=NOW, source="", faults=[Fault("bad", 9)])
    assert not Bid.objects.exists()


@pytest.mark.parametrize(
    ("terms", "column", "cause"),
    [
        ({"mw": "2.5"}, "mw", "steps of 1 MW"),
        ({"mw": 26, "indivisible": True}, "mw", "at most 25 MW"),
        ({"mw": 0}, "mw", "has none with that id"),
        ({"price": "99999.01"}, "price", "99,999.00 EUR/MW"),
        ({"price": "1.005"}, "price", "two decimals"),
        ({"currency": "SEK"}, "currency", "EUR only"),
        ({"start": "01:00"}, "start", "not the start of a period"),
        ({"end": "05:00"}, "end", "not the end of a period"),
        ({"product": "up"}, "product", "it has fcr"),
        ({"block": True, "end": "08:00"}, "block", "no use"),
        ({"min_mw": Decimal(2)}, "min_mw", "no use"),
        ({"area": "AT"}, "mw", "no unit is prequalified for FCR in AT"),
        ({"mw": 101}, "mw", "come to 101 MW, but 100 MW are prequalified"),
        ({"delivery_date": date(2027, 1, 19)}, "delivery_date", "opens on 2027-01-12 00:00 CET"),
        (FCR_N | {"mw": "0.15"}, "mw", "steps of 0.1 MW"),
        (FCR_N | {"currency": "SEK"}, "currency", "no ECB exchange rate is stored"),
        (FCR_N | {"block": True, "end": "07:00"}, "min_hours", "at most 6 h"),
        (FCR_N | {"block": True, "market": "nordic-fcr-2"}, "min_hours", "at most 3 h"),
        (FCR_N | {"block": True, "min_hours": Decimal("1.5")}, "min_hours", "whole number"),
        (FCR_N | {"min_hours": Decimal(2)}, "min_hours", "only a block"),
        (UP | {"mw": 51, "indivisible": True}, "mw", "at most 50 MW"),
        (UP | {"mw": 51, "min_mw": Decimal(51)}, "mw", "at most 50 MW"),
        (UP | {"indivisible": True, "min_mw": Decimal(2)}, "min_mw", "no minimum"),
        (UP | {"block": True, "end": "02:00", "exclusive": "g"}, "exclusive", "not two"),
        (UP | {"link": "p"}, "link", "one up and one down"),
        (UP | {"link": "p", "market": "mfrr"}, "link", "no use"),
        (UP | {"sub_area": "east"}, "sub_area", "no sub-area"),
    ],
)
def test_a_fault_names_its_column_and_cause(alpha, terms, column, cause):
    [fault] = faults(alpha, entry(**terms))
    assert fault.column == column
    assert cause in fault.cause


def test_a_bid_is_in_time_before_the_gates_instant_and_not_at_it(alpha):
    gate = portal.auction().gate_closes_at
    submit(alpha, entry("early"), at=gate - timedelta(microseconds=1))
    [fault] = faults(alpha, entry("late"), at=gate)
    assert "closed on 2027-01-13 08:00 CET" in fault.cause


def test_a_slow_submission_does_not_undo_a_later_one(alpha):
    submit(alpha, entry(price=30), at=NOW + SECOND)
    assert "later submission" in faults(alpha, entry(price=10), at=NOW)[0].cause


def test_prequalified_mw_hold_per_period_over_all_bids(alpha):
    submit(alpha, entry("a", 60, end="24:00"), entry("b", 40))
    submit(alpha, entry("c", 40, start="04:00", end="08:00"))
    assert "04:00–08:00, come to 101 MW" in faults(alpha, entry("d", 1, start="04:00", end="12:00"))[0].cause
    assert submit(alpha, entry("b", 0), entry("e", 40)).summary == "1 added, 1 withdrawn"


@pytest.mark.parametrize(
    "terms",
    [
        {"status": "applied"},
        {"status": "suspended"},
        {"valid_from": date(2027, 1, 15)},
        {"valid_to": date(2027, 1, 13)},
    ],
)
def test_only_approved_and_valid_units_count(alpha, terms):
    portal.prequalify(alpha, **terms)
    assert "100 MW are prequalified" in faults(alpha, entry(mw=101))[0].cause


def test_a_bsp_over_its_limit_may_still_move_down(alpha):
    submit(alpha, entry("a", 60), entry("b", 40))
    alpha.prequalifications.update(mw=10)
    assert submit(alpha, entry("a", 50)).changed == 1
    assert faults(alpha, entry("a", 51))[0].column == "mw"


def test_an_exclusive_group_counts_with_its_largest_bid(alpha):
    submit(
        alpha, entry("a", 70, exclusive="g", **UP), entry("b", 60, exclusive="g", **UP), entry("c", 30, **UP)
    )
    assert "101 MW" in faults(alpha, entry("b", 71, exclusive="g", **UP))[0].cause


def test_an_exclusive_group_has_a_largest_size(alpha):
    submit(alpha, *(entry(f"b{n}", exclusive="g", **UP) for n in range(50)))
    assert "at most 50 bids" in faults(alpha, entry("one more", exclusive="g", **UP))[0].cause


def test_a_sub_area_holds_only_the_units_in_it(alpha):
    east = SubArea.objects.create(area=portal.area("FI"), code="east")
    portal.prequalify(alpha, "FI", 5, "afrr", "up", sub_area=east)
    submit(alpha, entry("a", 5, sub_area="EAST", **UP), entry("b", 100, **UP))
    assert "FI east" in faults(alpha, entry("b", 0, **UP), entry("a", 6, sub_area="east", **UP))[0].cause


def test_half_of_a_pair_is_not_withdrawn_alone(alpha):
    submit(alpha, entry("u", link="p", **UP), entry("d", link="p", **DOWN))
    assert faults(alpha, entry("u", 0, **UP))[0].column == "link"
    assert submit(alpha, entry("u", 0, **UP), entry("d", 0, **DOWN)).withdrawn == 2


def test_a_sek_price_meets_the_limit_in_eur(alpha):
    ExchangeRate.objects.create(day=date(2027, 1, 8), sek_per_eur=10, stored_at=NOW)
    submit(alpha, entry(price=99_990, currency="SEK", **FCR_N))
    assert faults(alpha, entry(price=99_991, currency="SEK", **FCR_N))[0].column == "price"


@pytest.mark.parametrize(
    ("day", "terms", "periods"),
    [
        (date(2027, 10, 31), FCR_N | {"start": "02:00B", "end": "04:00"}, (3, 2)),
        (date(2027, 10, 31), FCR_N | {"end": "24:00"}, (0, 25)),
        (date(2027, 3, 28), FCR_N | {"start": "01:00", "end": "04:00"}, (1, 2)),
        (date(2027, 3, 28), {"start": "04:00", "end": "24:00"}, (1, 5)),
    ],
)
def test_periods_on_days_of_a_clock_change(alpha, day, terms, periods):
    stated = entry(delivery_date=day, **terms)
    submit(alpha, stated, at=portal.auction(stated.market, day).gate_opens_at)
    bid = alpha.bids.get()
    assert (bid.period, bid.length) == periods
    assert bid.as_entry() == stated
