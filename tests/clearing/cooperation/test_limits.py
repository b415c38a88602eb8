from decimal import Decimal

import pytest

from clearing.cooperation.limits import default_limits


@pytest.mark.parametrize(
    ("demand_mw", "core_share", "expected"),
    [(94, True, (29, 194)), (613, True, (184, 796)), (80, True, (24, 180)), (15, False, (0, 115))],
)
def test_default_limits(demand_mw, core_share, expected):
    assert default_limits(Decimal(demand_mw), core_share=core_share) == expected
