from clearing.case import Rules
from marketportal.auctions.procedures.base import Procedure
from marketportal.auctions.procedures.nordic_fcr import NordicFcr
from marketportal.auctions.procedures.nordic_frr import NordicFrr
from marketportal.markets.models import Auction

_PROCEDURES: dict[Rules, Procedure] = {
    "fcr-cooperation": Procedure(),
    "nordic-fcr": NordicFcr(),
    "nordic-frr": NordicFrr(),
}


def procedure_of(auction: Auction) -> Procedure:
    return _PROCEDURES[auction.market.rulebook]
