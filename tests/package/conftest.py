"""The wheel, built from the sdist and installed in a new environment, for a user whose own modules share our names."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ROOT_PACKAGES = sorted({path.parent.name for path in ROOT.glob("*/__init__.py")} - {"swapbook", "benchmarks"})


@dataclass
class User:
    """Someone who has installed the wheel, and works in a folder of their own modules."""

    python: Path
    folder: Path

    def run(self, *words, **environment):
        """Runs a program with that folder first on Python's path, and gives what it printed."""
        variables = os.environ | {"PYTHONPATH": str(self.folder)} | environment
        done = subprocess.run(list(map(str, words)), cwd=self.folder, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    @property
    def swapbook(self):
        return self.python.with_name("swapbook")


def run_outside_checkout(*words):
    subprocess.run(list(map(str, words)), env=os.environ | {"PYTHONPATH": ""}, cwd=ROOT.parent, check=True)


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    """`build` makes the sdist, and then the wheel from that."""
    folder = tmp_path_factory.mktemp("dist")
    run_outside_checkout(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="session")
def user(wheel, tmp_path_factory):
    environment = tmp_path_factory.mktemp("venv")
    python = environment / "bin" / "python"
    run_outside_checkout(sys.executable, "-m", "venv", environment)
    pip = (python, "-m", "pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt")
    run_outside_checkout(*pip, f"{wheel}[all]", "pandas-stubs")

    folder = tmp_path_factory.mktemp("own_modules")
    for name in ROOT_PACKAGES:
        (folder / f"{name}.py").write_text(f"raise ImportError('Swapbook imported a module of the user, {name}')\n")
    return User(python, folder)
