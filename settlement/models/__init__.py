from settlement.models.invoices import Drafting, Event, Invoice, IssuedFile, StoredLines
from settlement.models.legal import LegalDetails

__all__ = ["Drafting", "Event", "Invoice", "IssuedFile", "LegalDetails", "StoredLines"]
