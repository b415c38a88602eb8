"""True results pass, and none passes with one of its figures changed."""

import ast
import json
import sys
from pathlib import Path

import pytest

from clearing import verifier
from clearing.engine import clear
from clearing.files import read_result, to_json
from clearing.verifier import Rejected, verify
from tests.clearing.samples import NAMES, edited, example
from tests.clearing.verifier.awkward import RULES, awkward_case


def figures(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from figures(child, (*path, key))
    elif node is None or type(node) in (int, float):
        yield path, node


def is_checked(path):
    """A bound may be lower and a percentage rounded up, and some lines state MW and price only to explain."""
    explains = "tso_lines" in path and path[-1] != "amount"
    return not (explains or {"bound", "percent", "period"}.intersection(path))


def unnoticed_changes(case):
    result = json.loads(to_json(clear(case)))
    for path, value in figures(result):
        if not is_checked(path):
            continue
        for wrong in [0] if value is None else [round(value + 0.01, 4), value - 1, "NaN"]:
            try:
                verify(case, read_result(json.dumps(edited(result, {path: wrong}))))
            except Rejected:
                continue
            yield path, wrong


@pytest.mark.parametrize("name", NAMES)
def test_every_figure_of_an_example_is_checked(name):
    assert list(unnoticed_changes(example(name))) == []


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("seed", range(4))
def test_every_figure_of_an_awkward_auction_is_checked(rules, seed):
    assert list(unnoticed_changes(awkward_case(rules, seed))) == []


@pytest.mark.parametrize("rules", RULES)
def test_no_awkward_auction_is_rejected(rules):
    results = [clear(awkward_case(rules, seed), gap=0.1 * (seed % 2)) for seed in range(50)]
    short = [any(map(any, result.shortfall.values())) for result in results]
    assert 0 < sum(short) < len(results)


def test_the_verifier_imports_only_the_case_the_result_and_their_libraries():
    imported = set()
    for path in Path(verifier.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported |= {getattr(node, "module", alias.name) for alias in node.names}
    outside = {
        name for name in imported - sys.stdlib_module_names if not name.startswith("clearing.verifier")
    }
    assert outside == {"clearing.case", "clearing.result", "collections.abc", "msgspec.structs"}
