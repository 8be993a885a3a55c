"""The build hook that puts every root package inside `swapbook`, so that the wheel installs one name.

In a checkout, `valuation` and its neighbours stand at the root, and import each other by those names. Installed like
that, they would clash with a user's own modules. So the wheel holds a copy of each under `swapbook/`, in which
`from valuation.x import y` has become `from swapbook.valuation.x import y`. Line numbers stay the same.
"""

import ast
import shutil
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "swapbook"


def with_nested_imports(path: Path, nested: Collection[str]) -> bytes:
    """A module's source, with `swapbook.` before each of the `nested` packages that it imports from."""
    source = path.read_bytes()
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import) and any(alias.name.split(".")[0] in nested for alias in node.names):
            raise ValueError(f"{path}:{node.lineno}: write 'from ... import ...', which the wheel can rewrite.")
        if isinstance(node, ast.ImportFrom) and not node.level and str(node.module).split(".")[0] in nested:
            line = lines[node.lineno - 1]
            lines[node.lineno - 1] = line.replace(b"from ", f"from {PACKAGE}.".encode(), 1)
    return b"".join(lines)


class NestPackages(BuildHookInterface):
    """Stages the rewritten files in a temporary folder, from which the wheel takes them."""

    _staging: Path | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        nested = self.config["nested-packages"]
        self._staging = Path(tempfile.mkdtemp())
        for package in nested:
            shutil.copytree(
                root / package, self._staging / package, ignore=shutil.ignore_patterns("*.py", "__pycache__")
            )
        for package in (PACKAGE, *nested):
            destination = self._staging if package == PACKAGE else self._staging / package
            for module in (root / package).rglob("*.py"):
                copy = destination / module.relative_to(root / package)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(with_nested_imports(module, nested))
        build_data["force_include"][str(self._staging)] = PACKAGE

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._staging:
            shutil.rmtree(self._staging)
