from datetime import date, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from marketportal.accounts.models import Role
from marketportal.bids.models import Bid, Submission
from marketportal.markets.models import Demand
from tabular.documents import read_xml
from tests.api.documents import BSP_EIC, assert_valid, document, needs_schemas, series
from tests.api.programs import program
from tests.portal import DAY, area, auction, bsp, clear, demand, entry, prequalify, signed_in, submit

pytestmark = pytest.mark.usefixtures("markets")


@pytest.fixture
def alpha(markets):
    company = bsp("alpha", "SE")
    for code in ("afrr", "mfrr", "nordic-fcr-1", "nordic-fcr-2", "fcr-cooperation"):
        auction(code)
    for market, area_code, product in (
        ("afrr", "SE3", "up"),
        ("mfrr", "SE3", "up"),
        ("nordic-fcr", "SE", "fcr-n"),
    ):
        prequalify(company, area_code, 100, market, product)
    return company


def send(company, data, role=Role.TRADER, **headers):
    headers["Accept"] = "application/xml"
    return program(company, role).post("/api/v1/bid-documents/", data, "application/xml", headers=headers)


def reasons(element):
    return [reason.findtext("code") for reason in element.findall("Reason")]


def verdict(response):
    return response.status_code, reasons(read_xml(response.content))


def standing():
    return {(bid.auction.series.code, bid.name): bid.mw for bid in Bid.objects.live()}


def fcr(mrid):
    one = series(market="FCR", business="C26", direction="A03", area="SE")
    return document(one, process="A52", mrid=mrid)


def test_bids_are_added_changed_and_withdrawn(alpha):
    answer = read_xml(send(alpha, document(series("a"), series("b"), series("c"))).content)
    assert reasons(answer) == ["A01"]
    assert answer.findtext("mRID") == str(Submission.objects.get().receipt)
    assert answer.findtext("received_MarketDocument.mRID") == "doc-1"
    assert verdict(send(alpha, document(series("a", 7), series("b", 0), mrid="doc-2"))) == (201, ["A01"])
    assert standing() == {("afrr", "a"): 7, ("afrr", "c"): 10}


def test_all_or_nothing_with_each_faulty_series(alpha):
    response = send(alpha, document(series("good"), series("half", "1.5"), series("typo", price="1,5")))
    rejected = read_xml(response.content).findall("Rejected_TimeSeries")
    assert verdict(response) == (400, ["A02"])
    assert [each.findtext("mRID") for each in rejected] == ["half", "typo"]
    assert rejected[0].findtext("Reason/text") == "quantity.quantity: 1.5 is not in steps of 1 MW"
    assert not Submission.objects.exists()
    assert verdict(send(alpha, document(series("good")))) == (201, ["A01"])  # its mRID was not used up


def test_a_closed_gate_is_a57(alpha, clock):
    clock.move_to(auction("afrr").gate_closes_at)
    assert verdict(send(alpha, document(series()))) == (400, ["A02", "A57"])


def test_a_documents_mrid_is_used_once_per_bsp(alpha):
    send(alpha, document(series()))
    again = send(alpha, document(series(mw=5)))
    assert verdict(again) == (400, ["A02", "A51"])
    assert str(Submission.objects.get().receipt) in again.text
    beta = prequalify(bsp("beta", "SE"), "SE3", 100, "afrr", "up").bsp
    assert verdict(send(beta, document(series()))) == (201, ["A01"])


def test_a_retry_with_a_key_gets_the_same_acknowledgement(alpha, clock):
    first = send(alpha, document(series()), **{"Idempotency-Key": "k"})
    clock.move_to(auction("afrr").gate_closes_at)
    again = send(alpha, document(series()), **{"Idempotency-Key": "k"})
    assert (first.status_code, again.status_code, again.content) == (201, 200, first.content)


def test_a_complete_set_replaces_only_the_senders_bids_in_that_auction(alpha):
    beta = prequalify(bsp("beta", "SE"), "SE3", 100, "afrr", "up").bsp
    send(beta, document(series("theirs")))
    send(alpha, document(series("other", market="mfrr"), process="A47", mrid="0"))
    send(alpha, document(series("kept"), series("old", 90), mrid="1"))
    faulty = document(series("kept", "x"), kind="B40", mrid="2")
    assert verdict(send(alpha, faulty)) == (400, ["A02"])
    assert len(standing()) == 4
    send(alpha, document(series("kept"), series("new", 90), kind="B40", mrid="2"))
    assert Submission.objects.first().summary == "1 added, 1 withdrawn, 1 unchanged"
    assert verdict(send(alpha, document(kind="B40", mrid="3"))) == (201, ["A01"])
    assert standing() == {("afrr", "theirs"): 10, ("mfrr", "other"): 10}


def test_an_empty_complete_set_must_name_one_auction(alpha):
    send(alpha, fcr("1"))
    two_days = ("2027-01-13T23:00Z", "2027-01-15T23:00Z")
    for vague in (document(kind="B40", process=None), document(kind="B40", process="A52", span=two_days)):
        assert "names its auction by" in send(alpha, vague).text
    assert verdict(send(alpha, document(kind="B40", process="A52"))) == (201, ["A01"])
    assert standing() == {}


def test_an_empty_complete_set_is_taken_while_the_gate_is_open(alpha, clock):
    assert verdict(send(alpha, document(kind="B40", mrid="1"))) == (201, ["A01"])
    clock.move_to(auction("afrr").gate_closes_at)
    assert verdict(send(alpha, document(kind="B40", mrid="2"))) == (400, ["A02", "A57"])


def test_a_bare_fcr_is_the_auction_whose_gate_closes_next(alpha, clock):
    first, second = auction("nordic-fcr-1"), auction("nordic-fcr-2")
    clock.move_to(first.gate_closes_at - timedelta(seconds=1))
    send(alpha, fcr("1"))
    assert list(standing()) == [("nordic-fcr-1", "a")]
    clock.move_to(first.gate_closes_at)
    send(alpha, fcr("2"))
    assert ("nordic-fcr-2", "a") in standing()
    clock.move_to(second.gate_closes_at)
    assert verdict(send(alpha, fcr("3"))) == (400, ["A02", "A57"])


def test_another_bsps_document_is_refused(alpha):
    for alpha.eic, expected in (("46X-SOMEONE-ELSE", ["A02", "A78"]), (BSP_EIC, ["A01"])):
        alpha.save()
        assert verdict(send(alpha, document(series())))[1] == expected


def test_an_areas_code_is_the_one_that_its_operator_set(alpha):
    zone, old = area("SE3"), area("SE3").eic
    zone.eic = "10Y-MADE-UP-ZONE"
    zone.save()
    assert verdict(send(alpha, document(series().replace(old, zone.eic)))) == (201, ["A01"])


def test_only_a_trader_sends(alpha):
    assert send(alpha, document(series()), Role.READER).status_code == 403


def test_the_upload_takes_a_document(alpha):
    def upload(data):
        return signed_in(alpha).post("/bids/upload/", {"sheet": SimpleUploadedFile("bids.xml", data)})

    assert "Series 1 “a”, quantity.quantity: 1.5 is not" in upload(document(series(mw="1.5"))).text
    kept = upload(document(series())).context["upload"]
    assert standing() == {}
    assert signed_in(alpha).post(kept.get_absolute_url()).status_code == 302
    assert standing() == {("afrr", "a"): 10}
    assert "was accepted on" in upload(document(series())).text


@needs_schemas
def test_acknowledgements_are_valid(alpha):
    for data in (document(series()), document(series()), document(series("x" * 99, "x"), mrid="2"), b"?"):
        assert_valid(send(alpha, data).content)


@pytest.fixture
def result(markets, clock):
    """An autumn day of change, on which one bid is accepted, one in part, and one not."""
    day = date(2027, 10, 31)
    final = auction(day=day)
    clock.move_to(final.gate_opens_at)
    Demand.objects.all().delete()
    demand("DE", 15)
    company = prequalify(bsp()).bsp
    prices = {"<cheap> & good": 5, "x" * 100: 7, "dear": 9}
    submit(
        company, *(entry(name, 10, price, end="08:00", delivery_date=day) for name, price in prices.items())
    )
    submit(prequalify(bsp("beta")).bsp, entry("secret", 10, 50, delivery_date=day))
    path = f"/auctions/fcr-cooperation/{day}/result.xml"
    assert program(company).get("/api/v1" + path).json()["code"] == "not_final"
    assert signed_in(company).get(path).status_code == 404
    clear(final)
    data = program(company, Role.READER).get("/api/v1" + path).content
    assert signed_in(company).get(path).content == data
    return data


def test_a_result_has_each_own_bid_with_its_award(result):
    cheap, cut, dear = read_xml(result).findall("TimeSeries")
    assert [reasons(each) for each in (cheap, cut, dear)] == [["A73"], ["A72", "A95"], ["B09"]]
    assert cheap.findtext("bid_Original_MarketDocument.bid_BidTimeSeries.mRID") == "<cheap> & good"
    assert [period.findtext("resolution") for period in cut.findall("Period")] == ["PT5H", "PT4H"]
    assert [value.text for value in cut.find("Period/Point")] == ["1", "5.0", "7.00", "10.0", "7.00"]
    assert (dear.findtext("Period/Point/quantity"), dear.find("Period/Point/price.amount")) == ("0", None)


@needs_schemas
def test_a_result_is_valid(result):
    assert_valid(result)


def test_a_result_names_the_document_of_a_bid(alpha):
    demand("SE3", 10, "afrr", "up")
    send(alpha, document(series()))
    clear(auction("afrr"))
    root = read_xml(program(alpha).get(f"/api/v1/auctions/afrr/{DAY}/result.xml").content)
    assert root.findtext("TimeSeries/bid_Original_MarketDocument.mRID") == "doc-1"
    assert (root.findtext("process.processType"), root.findtext("TimeSeries/businessType")) == ("A51", "A96")
