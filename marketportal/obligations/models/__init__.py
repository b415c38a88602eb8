from marketportal.obligations.models.ledger import Obligation
from marketportal.obligations.models.requests import Call, DirectOffer, Repurchase, Transfer, TransferPart

__all__ = ["Call", "DirectOffer", "Obligation", "Repurchase", "Transfer", "TransferPart"]
