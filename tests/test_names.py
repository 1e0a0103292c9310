"""A class name means one thing, and no alias hides `Any` from mypy."""

import ast
from collections import Counter
from pathlib import Path

import hexprec

STATEMENTS = [x for path in Path(hexprec.__file__).parent.rglob("*.py") for x in ast.parse(path.read_bytes()).body]


def test_no_public_class_name_is_used_twice():
    names = Counter(x.name for x in STATEMENTS if isinstance(x, ast.ClassDef) and not x.name.startswith("_"))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_no_alias_holds_any():
    values = (x.value for x in STATEMENTS if isinstance(x, ast.Assign | ast.AnnAssign) and x.value)
    assert [ast.unparse(x) for x in values if any(getattr(part, "id", "") == "Any" for part in ast.walk(x))] == []
