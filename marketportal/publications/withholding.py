"""A TSO's yearly list of withheld bids, for its regulator (Regulation (EU) 2017/2195, Article 12(4))."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import Count, QuerySet
from django.urls import reverse

from marketportal.accounts.models import Company, Role
from marketportal.markets.clock import market_date
from marketportal.notifications.outbox import notify
from marketportal.obligations.models import Obligation
from marketportal.publications.inputs import REASON
from marketportal.publications.models import Withholding, YearlyList
from marketportal.publications.tables import Column, Table


def withholdings_in(year: int) -> QuerySet[Withholding]:
    """Those that cover a delivery day of the year, or were entered in it for earlier days."""
    covering = Withholding.objects.filter(first_day__year__lte=year, last_day__year__gte=year)
    return covering | Withholding.objects.filter(entered_at__year=year, last_day__year__lt=year)


def yearly_table(cases: QuerySet[Withholding], year: int) -> Table:
    columns = [
        *map(Column, ("TSO", "Area", "Product")),
        Column("First day", "day"),
        Column("Last day", "day"),
        REASON,
        Column("Regulator's approval", wraps=True),
        Column("Entered", "instant"),
        Column("Lifted", "instant"),
        Column("Auctions", "number"),
        Column("Accepted bids", "number"),
    ]
    rows = [
        (
            *(row.area.tso.name, row.area.code, row.product.name, row.first_day, row.last_day),
            *(row.reason, row.approval, row.entered_at, row.lifted_at, *_withheld(row, year)),
        )
        for row in cases.select_related("area__tso", "product").order_by("first_day", "pk")
    ]
    note = "The counts are of what was withheld up to the year's end. A bid counts once for each period."
    return Table("withheld", f"Bids withheld from publication, {year}", columns, rows, note)


def _withheld(row: Withholding, year: int) -> tuple[int, int]:
    awards = Obligation.objects.filter(
        kind=Obligation.Kind.AWARD,
        area=row.area,
        product=row.product,
        auction__delivery_date__range=(row.first_day, min(row.last_day, date(year, 12, 31))),
    )
    if row.lifted_at:
        awards = awards.filter(auction__final_at__lt=row.lifted_at)
    counts = awards.aggregate(auctions=Count("auction", distinct=True), bids=Count("pk"))
    return counts["auctions"], counts["bids"]


@transaction.atomic
def send_yearly_lists(*, now: datetime) -> None:
    """Once after each new year, to each TSO that withheld something in the old one."""
    year = market_date(now).year - 1
    for tso in Company.objects.filter(pk__in=withholdings_in(year).values("area__tso")):
        if YearlyList.objects.get_or_create(tso=tso, year=year)[1]:
            cases = withholdings_in(year).filter(area__tso=tso).order_by("first_day", "pk")
            lines = [f"{row}: {row.reason}" for row in cases.select_related("area", "product")]
            duty = "Report these to your regulator (Regulation (EU) 2017/2195, Article 12(4))."
            notify(
                [tso],
                [Role.OPERATOR],
                subject=f"Your list of bids withheld from publication in {year}",
                body="\n".join([duty, *lines]),
                link=f"{reverse('admin:publications_withholding_yearly')}?year={year}",
                now=now,
            )
