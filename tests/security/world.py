"""One row of each kind, owned by the BSP alpha or its TSO DK, and everybody who may come asking for it."""

from datetime import timedelta
from types import SimpleNamespace

from django.utils import timezone

from marketportal.accounts.models import Company, Role, User
from marketportal.api.models import Token
from marketportal.auctions.models import Run
from marketportal.audit.models import Change
from marketportal.bids.uploads import keep_upload
from marketportal.crosszonal.models import Curtailment, DefaultLimit, Regulator, SecurityLimit
from marketportal.explanations.models import Proof
from marketportal.markets.models import Demand, Limit, MarketSettings, SubArea, Timetable
from marketportal.obligations.repurchases import repurchase
from marketportal.studies.models import Study, Workbook
from settlement.drafting import draft_month
from tests import portal
from tests.crosszonal import frr
from tests.obligations import nordic
from tests.portal import DAY
from tests.settlement import months

VISITORS = {
    "trader": ("alpha", Role.TRADER),  # also its administrator
    "reader": ("alpha", Role.READER),
    "bsp_finance": ("alpha", Role.FINANCE),
    "operator": ("DK", Role.OPERATOR),
    "finance": ("DK", Role.FINANCE),
    "rival_trader": ("rival", Role.TRADER),  # administrator of another BSP of the same TSO
    "rival_finance": ("rival", Role.FINANCE),
    "neighbour": ("SE", Role.OPERATOR),  # in the same market
    "far_operator": ("FR", Role.OPERATOR),  # in no Nordic market
    "far_finance": ("FR", Role.FINANCE),
}

# Text in the world's rows, and the only visitors to whom any answer may show it.
SECRETS = {
    "secret-bid": {"trader", "reader", "operator", "neighbour", "bsp_finance", "finance"},  # it is invoiced
    "secret-loser": {"trader", "reader", "operator", "neighbour"},
    "secret-colleague": {"trader", "operator"},
    "secret-street": {"bsp_finance", "finance", "operator"},
    "secret-study": {"operator", "neighbour"},
    "secret-token": {"trader"},
    "secret-upload": {"trader"},
}


def build(clock):
    """Returns the rows by the names that the rules use."""
    alpha, dk = nordic.bsp("alpha"), portal.tso("DK")
    portal.bsp("rival", "DK")
    people = {
        name: portal.user(Company.objects.get(code=code), role) for name, (code, role) in VISITORS.items()
    }
    User.objects.filter(role=Role.TRADER).update(manages_people=True)
    world = SimpleNamespace(people=people, alpha=alpha, **_traded(alpha), **_inputs(dk))

    clock.move_to(months.AFTER, tick=False)
    now, trader = timezone.now(), people["trader"]
    months.enter_details(alpha, address="secret-street")
    months.enter_details(dk)
    draft_month(months.market("nordic-fcr"), months.MONTH, now=now)
    world.invoice = months.invoice("alpha", "DK")
    world.legal_details = months.enter_details(portal.bsp("beta"))
    world.colleague = alpha.people.create(email="secret-colleague@alpha.example", role=Role.READER)
    world.token = Token.objects.create(user=trader, name="secret-token", expiry=timedelta(1))[0]
    world.upload = keep_upload(b"market\n", name="secret-upload.csv", sender=trader, now=now)
    world.change = Change.objects.create(
        at=now, operator=people["operator"], kind="person", row=str(world.colleague), before={}, after={}
    )
    days = {"first_day": DAY, "last_day": DAY}
    world.study = Study.objects.create(
        kind="monitoring", name="secret-study", requested_by=people["operator"], requested_at=now, **days
    )
    world.study.markets.add(world.auction.market)
    Proof.objects.create(bid=world.bid, period=8, asked_by=trader, asked_at=now)
    Workbook.objects.create(study=world.study, content=b"secret-study")
    return world


def _traded(alpha):
    """A Nordic FCR day: a bid, its result, a repurchase, a transfer, and a call with an offer."""
    beta = nordic.bsp("beta")
    nordic.demand("DK2", 10)
    nordic.bid(alpha, nordic.FIRST, "secret-bid", 10, 15)
    nordic.bid(alpha, nordic.FIRST, "secret-loser", 40, 9, indivisible=True)  # left out below the price
    auction = portal.auction(nordic.FIRST)
    portal.auction(nordic.SECOND)
    portal.clear(auction)
    rows = {
        "auction": auction,
        "run": Run.final_of(auction),
        "bid": alpha.bids.get(name="secret-loser"),
        "prequalification": alpha.prequalifications.get(),
        "repurchase": repurchase(nordic.order(alpha, 1), now=nordic.MORNING_BEFORE),
        "transfer": nordic.agreed(nordic.order(alpha, 1), beta),
    }
    nordic.bid(beta, nordic.SECOND, "b", 1, 20)
    nordic.clear(nordic.SECOND)
    call = nordic.open_call(nordic.order(alpha, 1))
    others_call = nordic.open_call(nordic.order(beta, 1))
    return rows | {"call": call, "offer": nordic.offer(others_call, alpha, 1, 30)}


def _inputs(dk):
    """For days to come, so that their own operator may still change them."""
    later, dk2, border = DAY + timedelta(90), portal.area("DK2"), frr.border("DK1", "DK2")
    product = portal.product("nordic-fcr", "fcr-n")
    limit = Limit.objects.create(product=product, first_day=later, max_mw=5, reason="Test")
    limit.areas.add(dk2)
    on_border = {"border": border, "reason": "Test"}
    return {
        "area": dk2,
        "border": border,
        "limit": limit,
        "demand": Demand.objects.create(area=dk2, product=product, first_day=later, mw=1),
        "sub_area": SubArea.objects.create(area=dk2, code="north"),
        "settings": _again(MarketSettings.objects.filter(market=product.market), later),
        "timetable": _again(Timetable.objects.filter(series__code=nordic.FIRST), later),
        "ntc": frr.ntc(100, "DK1", "DK2", first_day=later),
        "regulator": Regulator.objects.create(name="Made up", email="nra@dk.example", tso=dk),
        "security_limit": SecurityLimit.objects.create(tso=dk, first_day=later, **on_border),
        "default_limit": DefaultLimit.objects.create(
            percent=10, first_day=later, announced_at=timezone.now(), **on_border
        ),
        "curtailment": Curtailment.objects.create(day=DAY, capacity_mw=0, requested_by=dk, **on_border),
    }


def _again(rows, valid_from):
    row = rows.latest("valid_from")
    row.pk, row.valid_from = None, valid_from
    row.save()
    return row
