import json

import pytest

from clearing.engine import clear
from clearing.files import to_json
from tests.clearing.samples import NAMES, document, example


def without_zeros(table):
    return {key: value for key, value in table.items() if (any(value) if isinstance(value, list) else value)}


def exchanges(result):
    return without_zeros({(row["from"], row["to"], row["product"]): row["mw"] for row in result["exchanges"]})


@pytest.mark.parametrize("name", NAMES)
def test_an_example_clears_to_its_expected_result(name):
    result = json.loads(to_json(clear(example(name), gap=0)))
    expected = document(f"{name}.result")

    for key in ("cost", "prices", "shortfall"):
        assert result[key] == expected[key], key
    assert result["bound"] == pytest.approx(expected["cost"], abs=0.01)
    for key in expected.keys() & {"accepted", "bsp_payments", "tso_net", "repurchase_charges"}:
        assert without_zeros(result[key]) == without_zeros(expected[key]), key
    if "exchanges" in expected:
        assert exchanges(result) == exchanges(expected)
