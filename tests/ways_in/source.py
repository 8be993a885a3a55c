"""Swapbook's own source, for tests of what it may say and use."""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ["swapbook", "reporting", "operations", "booking", "lifecycle", "valuation", "persistence", "events"]
PACKAGES += ["marketdata", "products"]


def modules(*folders):
    """Each file's path from the root, with its syntax tree."""
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield path.relative_to(ROOT).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


def is_documentation(statement):
    if isinstance(statement, ast.Assign):
        return getattr(statement.targets[0], "attr", None) == "__doc__"
    return isinstance(statement, ast.Expr)


def texts(tree):
    """Each string but the docstrings, with its line. What an f-string fills in is written X."""
    skipped = {id(node.value) for node in ast.walk(tree) if is_documentation(node)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped |= {id(part) for part in node.values}
            yield node.lineno, "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.lineno, node.value
