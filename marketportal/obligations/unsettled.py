"""What can still change the ledger, and so blocks an invoice."""

from datetime import date

from marketportal.markets.models import Market
from marketportal.obligations.models import Call, Obligation, Transfer


def unsettled(market: Market, first_day: date, last_day: date) -> list[str]:
    """A sentence for each open matter of these delivery days, both included. None names a BSP."""
    days = first_day, last_day
    within = {"product__market": market, "delivery_date__range": days}
    calls = Call.objects.filter(**within).exclude(state=Call.State.CLOSED)
    transfers = Transfer.objects.filter(**within, state__in=Transfer.PENDING)
    uncharged = Obligation.objects.filter(
        auction__series__market=market, auction__delivery_date__range=days, provisional=True, call=None
    )
    return [
        *(
            f"The call for offers for {call} is not closed."
            for call in calls.select_related("product", "area").order_by("starts_at", "pk")
        ),
        *(
            f"A transfer of {transfer} is pending."
            for transfer in transfers.select_related("product", "area").order_by("starts_at", "pk")
        ),
        *(
            f"The charges for repurchases on {day} are not known until the second auction is final."
            for day in sorted(uncharged.values_list("auction__delivery_date", flat=True).distinct())
        ),
    ]
