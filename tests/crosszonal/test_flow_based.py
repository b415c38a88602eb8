"""A flow-based day from the upload to the published result."""

from decimal import Decimal

import pytest
from django.core import mail

from clearing.joint import clear_jointly
from marketportal.auctions.joint_cases import joint_cases
from marketportal.auctions.models import Run
from marketportal.audit.models import Change
from marketportal.crosszonal import elements
from marketportal.crosszonal.models import Element, Regulator, RegulatorNotice
from marketportal.crosszonal.regulators import mail_notices
from marketportal.markets.models import MarketSettings
from tabular import read_sheets
from tests import portal
from tests.crosszonal import frr
from tests.crosszonal.frr import AUTUMN, url
from tests.portal import DAY

pytestmark = pytest.mark.usefixtures("markets")

HEADER = "element,from,to,delivery_date,start,end,ram_mw,ptdf_SE4,ptdf_DK2\n"
CABLE = f"Cable,SE4,DK2,{DAY},,,100,0.1,-0.4"  # 10 MW of room, which carries 20 MW to DK2


def upload(*rows, tso="DK"):
    return frr.upload(frr.operator(tso), "element_upload", HEADER + "\n".join(rows))


def loads(auction, *keys, period=0):
    return list(auction.element_loads.filter(period=period).order_by("name").values_list(*keys))


def remove(client):
    chosen = list(Element.objects.values_list("pk", flat=True))
    return frr.said(client.post(url("element_changelist"), {"action": "remove", "_selected_action": chosen}))[
        -1
    ]


def test_mfrr_gets_what_afrr_left_of_an_element(client):
    frr.ntc(1000)
    assert "1 element is stored for 2027-01-14. Zones without a column" in frr.said(upload(CABLE))[0]
    afrr, mfrr = frr.import_to_zealand("afrr", 12), frr.import_to_zealand("mfrr", 40)

    first, second = portal.clear(afrr), portal.clear(mfrr)

    # Each imported MW saves 50 - 10.10 and loads the cable with 0.5 MW.
    keys = "name", "ram_mw", "earlier_mw", "mw", "shadow_price"
    assert loads(afrr, *keys) == [("Cable", 100, 0, 6, 0)]
    assert loads(mfrr, *keys) == [("Cable", 100, 6, 4, Decimal("79.8"))]
    row = mfrr.allocations.get(border=frr.border(), period=0)
    assert (row.mw, row.flow_based_price, row.flow_based_amount) == (8, Decimal("39.9"), Decimal("319.2"))
    assert row.congestion_income == 8 * 40
    assert (first.tso_net["SE"], second.tso_net["SE"]) == (12 * 10 * 24, 8 * (10 + 20) * 24)
    page = client.get(mfrr.url("result") + "?product=up").text
    for cells in (["320.00", "39.90", "319.20"], ["100", "4", "6", "10", "79.8"]):
        assert "".join(f'<td class="num">{cell}</td>' for cell in cells) in page
    assert not RegulatorNotice.objects.exists()
    assert clear_jointly(*joint_cases(DAY)).sequential.mfrr == second


def test_a_raised_element_is_reported_to_the_regulators():
    Regulator.objects.create(name="Made-up authority", email="nra@example.org", tso=portal.tso("DK"))
    frr.ntc(1000)
    upload(f"Cable,SE4,DK2,{DAY},07:00,08:00,100,0.1,-0.35")
    portal.clear(frr.import_to_zealand("afrr", 25, local_mw=0))

    [notice] = RegulatorNotice.objects.all()
    assert str(notice) == "Element Cable, 2027-01-14 07:00–08:00: limit raised to 11.25 %, 11.3 MW"
    mail_notices()
    assert "10 % of its RAM of 100 MW. The reservations load it with 11.25 MW." in mail.outbox[-1].body
    dane = frr.operator()
    assert "Element Cable" in dane.get(url("regulatornotice_changelist")).text
    book = dane.post(
        url("regulatornotice_changelist"), {"action": "workbook", "_selected_action": [notice.pk]}
    )
    assert "Cable" in read_sheets(book.content)[0].rows[-1].cells


@pytest.mark.parametrize(("minutes", "imported_mw"), [(60, [10]), (15, [20, 16, 10, 100])])
def test_an_hour_keeps_to_each_of_its_quarters(minutes, imported_mw):
    MarketSettings.objects.filter(market__code="afrr").update(period_minutes=minutes)
    frr.ntc(1000)
    upload(
        f"Cable,SE4,DK2,{DAY},00:00,00:15,100,0.5,0",
        f"Cable,SE4,DK2,{DAY},00:15,00:30,80,0.5,0",
        f"Cable,SE4,DK2,{DAY},00:30,00:45,90,0.9,0",
    )
    afrr, mfrr = frr.import_to_zealand("afrr", 100), frr.import_to_zealand("mfrr", 100)
    [exchange] = portal.clear(afrr).exchanges
    assert exchange.mw[: len(imported_mw) + 1] == [*imported_mw, 100]
    portal.clear(mfrr)
    frozen = Run.final_of(mfrr).case().elements
    assert [(each.name, each.ram_mw[:2]) for each in frozen] == [
        ("Cable", [80, None]),
        ("Cable [:30]", [90, None]),
    ]
    assert [each.reserved_mw[0] for each in frozen] == [imported_mw[0] / Decimal(2), 9]


def test_a_file_is_laid_over_what_is_stored_and_the_template_reads_back():
    upload(CABLE, f"Cable,SE4,DK2,{AUTUMN},02:00B,03:00,50,0.123456,0")
    upload(f"CABLE,SE4,DK2,{DAY},08:00,09:00,70.5,0.2,")
    element = Element.objects.get(day=DAY)
    assert [(len(span), margin.ram_mw) for span, margin in element.spans()] == [
        (32, 100),
        (4, 70.5),
        (60, 100),
    ]
    assert Element.objects.get(day=AUTUMN).runs == [[12, 4, "50.0", {"SE4": "0.12346"}]]
    assert Change.objects.filter(kind="critical network element").count() == 3

    dane = frr.operator()
    assert "70.5" in dane.get(url("element_change", element.pk)).text
    Element.objects.filter(pk=element.pk).update(day=DAY - 2 * frr.ONE_DAY)
    assert (
        frr.upload(dane, "element_upload", dane.get(url("element_upload") + "?template").content).status_code
        == 302
    )
    assert Element.objects.get(day=DAY - frr.ONE_DAY).runs == element.runs


def test_a_sheet_names_every_fault_and_stores_nothing():
    rows = {
        f"a,SE9,DK2,{DAY},,,1,0.1,": "column from: 'SE9' is not a zone with a border",
        f"b,SE3,SE4,{DAY},,,1,0.1,": "neither end of 'b' is in a zone of your TSO",
        f"c,SE4,DK2,{DAY},,,-1,0.1,": "column ram_mw: RAM is from 0",
        f"d,SE4,DK2,{DAY},,,1,25,": "column ptdf_SE4: a PTDF is from -1 to 1",
        f"e,SE4,DK2,{DAY},,,1,,": "no PTDF other than 0",
        f"f,SE4,DK2,{DAY},00:10,01:00,1,0.1,": "not on a quarter",
        f"g [:15],SE4,DK2,{DAY},,,1,0.1,": "does not end like [:15]",
        "h,SE4,DK2,2031-01-01,,,1,0.1,": "more than 400 days away",
        f"cable,SE4,DK2,{DAY},01:00,02:00,100,0.2,": "an earlier row has other figures",
        f"cable,DK2,DK2,{DAY},,,100,0.1,-0.4": "an earlier row has it from SE4 to DK2",
    }
    faults = [
        str(fault).replace("“", "'").replace("”", "'") for fault in upload(CABLE, *rows).context["faults"]
    ]
    assert [cause in fault for cause, fault in zip(rows.values(), faults, strict=True)] == [True] * len(
        rows
    ), faults
    assert not Element.objects.exists()


def test_only_its_tsos_change_an_element_and_only_until_the_results_are_final(monkeypatch):
    upload(CABLE)
    assert "another TSO&#x27;s element" in upload(f"cable,FI,FI,{DAY},,,1,0.1,", tso="FI").text
    assert "Nothing was removed" in remove(frr.operator("FI"))
    assert remove(frr.operator("SE")) == "Removed: 1."
    upload(CABLE)
    monkeypatch.setattr(elements, "MAX_PER_DAY", 1)
    assert "a day has at most 1" in upload(CABLE.replace("Cable", "Line")).text
    for market in ("afrr", "mfrr"):
        portal.clear(frr.import_to_zealand(market, 1))
    assert "are final" in upload(CABLE).text
    assert "are final" in remove(frr.operator())
    assert Element.objects.count() == 1
