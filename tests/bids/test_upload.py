from datetime import timedelta
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from marketportal.bids.models import Bid, Upload
from marketportal.bids.plan import preview_bids
from marketportal.bids.sheet import write_bid_sheet
from marketportal.bids.unusual import unusual_prices
from marketportal.bids.uploads import KEPT_PER_PERSON, keep_upload
from marketportal.markets.models import ExchangeRate
from tests import portal
from tests.portal import DAY, NOW, entry, submit


def check(client, content):
    if not isinstance(content, bytes):
        rows = (f"{name},fcr-cooperation,{DAY},{area},fcr,00:00,04:00,{rest}" for name, area, rest in content)
        content = "\n".join(["bid_id,market,delivery_date,area,product,start,end,mw,price", *rows]).encode()
    return client.post(reverse("upload"), {"sheet": SimpleUploadedFile("bids.xlsx", content)})


def confirm(client, preview):
    path = preview.context["upload"].get_absolute_url()
    return client.post(path, {"seen": preview.context["seen"]}, follow=True)


def standing(company):
    return {bid.name: bid.mw for bid in company.bids.live()}


def test_a_preview_submits_nothing_and_the_confirmation_sets_the_time(alpha, trader, clock):
    submit(alpha, *(entry(name, 5) for name in ("changed", "gone", "same", "left out")))
    before = standing(alpha)
    rows = {"new": "1,21", "changed": "6,20", "gone": "0,", "same": "5,20"}
    preview = check(trader, [(name, "DE", rest) for name, rest in rows.items()])
    [section] = preview.context["sections"]
    assert [(line.change.kind, line.before) for line in section.lines] == [
        ("withdrawn", "5 MW at 20.00 EUR, 00:00–04:00"),
        ("changed", "MW 5"),
        ("added", ""),
    ]
    assert (section.part.unchanged, section.part.left_out, standing(alpha)) == (1, 1, before)
    assert "bids.xlsx is not submitted" in trader.get(reverse("auctions")).text

    clock.shift(timedelta(minutes=3))
    receipt = confirm(trader, preview).context["submission"]
    assert receipt.received_at == NOW + timedelta(minutes=3)
    assert standing(alpha) == {"new": 1, "changed": 6, "same": 5, "left out": 5}
    assert confirm(trader, preview).context["submission"] == receipt
    assert "is not submitted" not in trader.get(reverse("auctions")).text


def test_a_confirmation_after_the_gate_is_refused(alpha, trader, clock):
    preview = check(trader, [("a", "DE", "5,20")])
    clock.move_to(portal.auction().gate_closes_at)
    assert "closed on 2027-01-13 08:00 CET" in confirm(trader, preview).text
    assert not Bid.objects.exists()


def test_a_colleagues_change_after_the_preview_is_shown_first(alpha, trader):
    submit(alpha, entry("a", 5))
    preview = check(trader, [("a", "DE", "5,20"), ("b", "DE", "1,20")])
    submit(alpha, entry("a", 0), entry("theirs", 2))
    second = confirm(trader, preview)
    assert (second.status_code, standing(alpha)) == (409, {"theirs": 2})
    assert "withdrew “a”" in second.text
    confirm(trader, second)
    assert standing(alpha) == {"a": 5, "b": 1, "theirs": 2}


def test_bids_download_and_upload_again_unchanged(alpha, trader):
    sheet = write_bid_sheet([entry("=1+1"), entry("<b>", 5, "7.25", indivisible=True)])
    preview = check(trader, sheet)
    assert "&lt;b&gt;" in preview.text
    assert "2 added" in confirm(trader, preview).text
    again = check(trader, trader.get(portal.auction().url("current_sheet")).content)
    assert "2 unchanged" in confirm(trader, again).text


def test_the_readers_faults_are_listed_with_the_markets(trader):
    rows = [
        ("good", "DE", "5,1"),
        ("b", "DE", "ten,1"),
        *((n, "XX", "5,1") for n in "cde"),
        ("f", "AT", "5,1"),
    ]
    response = check(trader, rows)
    assert response.status_code == 400
    causes = [(cause["row"], cause["column"]) for cause in response.context["causes"]]
    assert causes == [("3", "mw"), ("4–6", "area"), ("7", "mw")]
    assert not Upload.objects.exists()


def test_the_empty_template_is_no_submission(trader):
    assert "no bids to submit" in check(trader, trader.get(reverse("bid_template")).content).text


def test_only_its_sender_reaches_an_upload_until_it_is_discarded(alpha, trader):
    preview = check(trader, [("secret", "DE", "5,20")])
    assert "no longer kept" in confirm(portal.signed_in(portal.bsp("beta")), preview).text
    trader.post(preview.context["upload"].get_absolute_url(), {"discard": ""})
    assert "no longer kept" in confirm(trader, preview).text
    assert not Bid.objects.exists()


def test_unconfirmed_files_do_not_pile_up(alpha):
    sender = portal.user(alpha)
    for name in "abcdefgg":
        keep_upload(b"", name=name, sender=sender, now=NOW)
    assert sorted(upload.name for upload in sender.uploads.all()) == list("abcdefg"[-KEPT_PER_PERSON:])
    keep_upload(b"", name="next day", sender=sender, now=NOW + timedelta(1))
    assert sender.uploads.count() == 1


def test_unusual_prices(alpha):
    ExchangeRate.objects.create(day=NOW.date(), sek_per_eur=Decimal(10), stored_at=NOW)
    beta = portal.bsp("beta")
    for company in (alpha, beta):
        portal.prequalify(company, "SE", 100, "nordic-fcr", "fcr-n")
    place = {"market": "nordic-fcr-1", "area": "SE", "product": "fcr-n", "mw": 1}
    yesterday = place | {"delivery_date": DAY - timedelta(1)}
    submit(alpha, entry("a", price=15, **yesterday), entry("b", price=300, currency="SEK", **yesterday))
    submit(beta, entry("a", price=900, **yesterday))
    portal.auction("nordic-fcr-1")
    prices = ["4.99 EUR", "5 EUR", "90 EUR", "90.01 EUR", "20 SEK", "200 SEK"]
    bids = [entry(text, price=text.split()[0], currency=text.split()[1], **place) for text in prices]
    warnings = unusual_prices(preview_bids(bids, bsp=alpha, at=NOW).parts[0], alpha, NOW)
    assert list(warnings) == ["4.99 EUR", "90.01 EUR", "20 SEK"]
    assert warnings["20 SEK"] == "20.00 SEK is far below your recent prices for FCR-N: 15.00 to 30.00 EUR"
