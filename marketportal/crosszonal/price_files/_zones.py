"""The spellings of a bidding zone."""

import re
from functools import lru_cache

from tabular import heading_key

EIC_OF_ZONE = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
}
_ZONE_OF_KEY = {heading_key(spelling): zone for zone, eic in EIC_OF_ZONE.items() for spelling in (zone, eic)}
_PREFIX = re.compile(r"^BZN ?\| ?", re.IGNORECASE)


@lru_cache(maxsize=256)
def zone_code(spelling: str) -> str:
    """SE3 for `BZN|SE3`, `se_3` or its EIC code. A zone that is not known stays as it is spelled."""
    name = _PREFIX.sub("", spelling.strip())
    return _ZONE_OF_KEY.get(heading_key(name), name)
