"""The example auctions, and copies of them with some values changed."""

import json
from pathlib import Path

from clearing.files import read_case

EXAMPLES = Path(__file__).parent / "examples"
NAMES = sorted(path.name.removesuffix(".result.json") for path in EXAMPLES.glob("*.result.json"))


def document(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


def edited(tree, changes):
    """A copy with each dotted path set. The index one past a list's end appends, and `...` deletes."""
    tree = json.loads(json.dumps(tree))
    for path, value in changes.items():
        *parents, last = path.split(".") if isinstance(path, str) else path
        node = tree
        for step in parents:
            node = node[int(step) if isinstance(node, list) else step]
        if isinstance(node, list):
            node[int(last) : int(last) + 1] = [] if value is ... else [value]
        elif value is ...:
            del node[last]
        else:
            node[last] = value
    return tree


def example(name, changes=None):
    return read_case(json.dumps(edited(document(name), changes or {})))
