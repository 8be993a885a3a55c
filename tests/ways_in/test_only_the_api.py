"""Commands, pages and routes reach the store only through the API. Import contracts hold what they may import."""

import ast
import re

from tests.ways_in.source import ROOT, modules

OF_NAMED_TUPLES = {"_asdict", "_fields", "_replace"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in OF_NAMED_TUPLES


def test_no_way_in_uses_another_objects_private_member():
    in_python = [
        f"{path}:{node.lineno}: {ast.unparse(node)}"
        for path, tree in modules("swapbook/cli", "swapbook/web")
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and is_private(node.attr) and ast.unparse(node.value) not in ("self", "os")
    ]
    in_pages = [
        f"{path.name}: {name}"
        for path in (ROOT / "swapbook/web/templates").rglob("*.html")
        for name in re.findall(r"\w\.(_\w+)", path.read_text("utf-8"))
    ]
    assert in_python + in_pages == []
