"""The spellings of a bidding zone."""

import re
from functools import lru_cache

from marketportal.markets.eic import EIC_OF_ZONE
from tabular import heading_key

_ZONE_OF_KEY = {heading_key(spelling): zone for zone, eic in EIC_OF_ZONE.items() for spelling in (zone, eic)}
_PREFIX = re.compile(r"^BZN ?\| ?", re.IGNORECASE)


@lru_cache(maxsize=256)
def zone_code(spelling: str) -> str:
    """SE3 for `BZN|SE3`, `se_3` or its EIC code. A zone that is not known stays as it is spelled."""
    name = _PREFIX.sub("", spelling.strip())
    return _ZONE_OF_KEY.get(heading_key(name), name)
