from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from marketportal.obligations.models import Call, Obligation
from settlement import month_end
from settlement.blockers import blockers_of
from settlement.models import Drafting, Invoice
from settlement.month_end import draft_due_months
from tests import portal
from tests.settlement import months


def test_each_country_is_invoiced_against_the_common_account_and_each_bsp_by_its_tso(drafted):
    nets = {(d.supplier.code, d.customer.code, d.issuer.code): d.net for d in drafted if d.net}
    assert nets == {
        ("DE", "fcr-cooperation", "DE"): Decimal("140.00"),
        ("fcr-cooperation", "AT", "AT"): Decimal("140.00"),
        ("alpha", "DE", "DE"): Decimal("600.00"),
        ("beta", "AT", "AT"): Decimal("75.00"),
    }


def test_a_statement_comes_from_the_tso_of_the_area_of_delivery(drafted):
    line = months.change_ledger(kind="transfer_in", area=portal.area("AT"), mw=1, amount=25)
    months.drafts()
    statement = months.invoice("alpha", "AT")
    assert (statement.issuer.code, statement.net, months.invoice("alpha", "DE").net) == ("AT", 25, 600)
    assert [(each.item, each.rule) for each in statement.lines] == [("Transfers in", line.rule)]


def test_drafting_again_keeps_each_draft_and_follows_the_ledger(drafted):
    months.change_ledger()
    Obligation.objects.filter(bsp__code="beta").delete()
    kept = [draft.pk for draft in drafted if draft.supplier.code != "beta"]
    assert [draft.pk for draft in months.drafts()] == kept
    assert [line.amount for line in months.invoice("alpha", "DE").lines] == [600, -125]


def test_a_draft_lists_what_blocks_it_and_cannot_be_issued(drafted):
    for day in (20, 21, 22, 31):
        portal.auction(day=date(2027, 1, day))
    award = Obligation.objects.get(bsp__code="alpha")
    same = {name: getattr(award, name) for name in ("bsp", "product", "area", "starts_at", "ends_at")}
    Call.objects.create(**same, sent_at=portal.NOW, delivery_date=portal.DAY, state=Call.State.OPEN)
    award.bsp.legal_details.delete()
    draft, last_minute = months.invoice("alpha", "DE"), datetime(2027, 1, 31, 22, 59, tzinfo=UTC)
    assert blockers_of(draft, now=last_minute) == [
        "Delivery runs until the end of 2027-01-31.",
        "FCR Cooperation has no result for 2027-01-20 to 2027-01-22, 2027-01-31.",
        "The call for offers for FCR in DE on 2027-01-14, 00:00–04:00 is not closed.",
        "Alpha (made up) has not entered its legal details.",
    ]
    assert len(blockers_of(draft, now=last_minute + timedelta(minutes=1))) == 3
    assert "has no result" in months.issue(draft).refusals[0]
    assert not Invoice.objects.exclude(status="draft").exists()


def test_the_task_drafts_when_the_last_day_is_final_and_tells_finance_once_the_month_is_over(markets):
    months.cooperation_day()
    finance, last = months.finance("DE"), portal.auction(day=date(2027, 1, 31))
    draft_due_months(now=last.gate_closes_at)
    assert not Invoice.objects.exists()

    portal.clear(last)
    draft_due_months(now=last.results_due_at)
    assert (months.invoice("alpha", "DE").net, months.subjects(finance)) == (600, [])

    months.change_ledger()  # on the last delivery day
    draft_due_months(now=months.AFTER)
    draft_due_months(now=months.AFTER + timedelta(1))
    assert months.invoice("alpha", "DE").net == 475
    assert months.subjects(finance) == ["The drafts for FCR Cooperation, January 2027 await your review"]
    assert Drafting.objects.get().at == months.AFTER


def test_a_month_whose_last_day_has_no_result_is_drafted_when_it_is_over(markets):
    months.cooperation_day()
    portal.auction(day=date(2027, 1, 31))
    draft_due_months(now=months.AFTER)
    assert Drafting.objects.get().open_matters == ["FCR Cooperation has no result for 2027-01-31."]


def test_a_month_that_cannot_be_drafted_holds_up_no_other(markets, monkeypatch, caplog):
    months.cooperation_day()
    portal.clear(portal.auction(day=date(2026, 12, 31)))
    draft_month = month_end.draft_month

    def failing_in_december(market, month, *, now):
        assert month.month != 12
        draft_month(market, month, now=now)

    monkeypatch.setattr(month_end, "draft_month", failing_in_december)
    draft_due_months(now=months.AFTER)
    assert Drafting.objects.get().month == months.MONTH
    assert "not drafted for 2026-12-01" in caplog.text
