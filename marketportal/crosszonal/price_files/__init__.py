"""Day-ahead prices from ENTSO-E, Energi Data Service or a plain table. No Django."""

from marketportal.crosszonal.price_files._documents import NoMatchingData, prices_in_document
from marketportal.crosszonal.price_files._records import DayAheadPrice, checked
from marketportal.crosszonal.price_files._tables import prices_in_table
from marketportal.crosszonal.price_files._zones import zone_code
from tabular import unzipped
from tabular.documents import is_xml

__all__ = ["DayAheadPrice", "NoMatchingData", "read_prices", "zone_code"]


def read_prices(data: bytes, *, zone: str | None = None) -> list[DayAheadPrice]:
    """A file's prices by zone and time, of which none overlap. `zone` is for a file that names none.

    Raises InputError with every fault, or its subclass NoMatchingData where ENTSO-E has no prices yet.
    """
    data = unzipped(data)
    read = prices_in_document if is_xml(data) else prices_in_table
    return checked(read(data, zone or ""))
