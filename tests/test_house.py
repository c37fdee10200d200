"""Rules of the source as a whole that import-linter cannot express."""

import ast
from collections import Counter

from tests.support import ROOT

NODES = [
    n for path in (ROOT / "factory").rglob("*.py") for n in ast.walk(ast.parse(path.read_text()))
]


def test_no_class_name_is_defined_twice():
    names = Counter(node.name for node in NODES if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
