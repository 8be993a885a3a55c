"""The wheel installs one typed package, which works beside modules that have the names of our root folders."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.package.conftest import ROOT, ROOT_PACKAGES

IMPORT_EVERY_MODULE = """
import importlib, pkgutil, swapbook

PROGRAMS = ("swapbook.__main__", "swapbook.migrations.env")
for module in pkgutil.walk_packages(swapbook.__path__, "swapbook."):
    if module.name not in PROGRAMS:
        print(importlib.import_module(module.name).__name__)
"""


def test_the_wheel_holds_every_source_and_data_file_under_swapbook_and_nothing_else(wheel):
    listing = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True).split()
    nested = {f"swapbook/{path}" for path in listing if path.split("/")[0] in ROOT_PACKAGES}
    own = {path for path in listing if path.startswith("swapbook/")}

    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}

    assert shipped == own | nested


def test_every_module_imports(user):
    imported = user.run(user.python, "-c", IMPORT_EVERY_MODULE).split()

    assert {f"swapbook.{name}" for name in ROOT_PACKAGES} <= set(imported)


def test_every_product_books_and_closes_here_and_on_workers(user):
    swapbook = (user.swapbook, "--db", "catalogue.db")

    user.run(*swapbook, "demo", "--catalogue")
    user.run(*swapbook, "eod", "--workers", "2")

    assert "intact" in user.run(*swapbook, "audit", "verify")


def test_a_users_program_runs_and_its_mypy_sees_real_types(user):
    shutil.copy(Path(__file__).with_name("typed_program.py"), user.folder)
    shutil.copytree(ROOT / "examples", user.folder / "examples")
    mypy = (sys.executable, "-m", "mypy", "--strict", "--python-executable", user.python)

    assert "Success" in user.run(*mypy, "typed_program.py", PYTHONPATH="")
    assert user.run(user.python, "typed_program.py") == "4 trades closed on 2025-03-17\n"
