"""The manual's commands run, and its links lead somewhere.

A page's `console` and `python` blocks run in order, in a folder that holds a copy of examples/. A block that follows a
line such as "Save this as `own.toml`:" is saved under that name.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import swapbook

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`(?P<file>[\w.-]+\.\w+)`:\n\n)?^```(?P<language>\w*)\n(?P<body>.*?)^```$", re.M | re.S)
COMMAND = re.compile(r"^\$ (.*<<'?(\w+)'?.*\n(?:.*\n)*?\2$|(?:.*\\\n)*.*)", re.M)


@pytest.fixture(scope="session")
def demo_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    swapbook.demo(path, user="tester").close()
    return path


def run_command(line, cli, demo_store, monkeypatch):
    """In this process where no shell is needed, since starting one for each of some hundred commands takes minutes."""
    words = [] if re.search(r"[|<>$*&;]", line) else shlex.split(line.replace("\\\n", " "), comments=True)
    if words[:1] == ["export"]:
        monkeypatch.setenv(*words[1].split("=", 1))
    elif words[:1] == ["swapbook"] and words[-1] == "demo":
        shutil.copy(demo_store, words[2] if "--db" in words else os.environ.get("SWAPBOOK_DB", "swapbook.db"))
    elif words[:1] == ["swapbook"]:
        outcome = cli(*words[1:])
        assert outcome.status == 0, f"{line}\n{outcome.err}"
    else:
        done = subprocess.run(["bash", "-eo", "pipefail", "-c", line], capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_links_to_files_that_exist(page, cli, tmp_path, demo_store, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {}
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for block in BLOCK.finditer(text):
        if block["language"] == "console":
            for command in COMMAND.finditer(block["body"]):
                run_command(command[1], cli, demo_store, monkeypatch)
        elif block["language"] == "python":
            exec(block["body"], names)
        elif block["file"]:
            (tmp_path / block["file"]).write_text(block["body"], encoding="utf-8")

    links = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", text)
    assert [link for link in links if not leads_somewhere(page, *link)] == []


def leads_somewhere(page, path, anchor):
    target = page.parent / path if path else page
    if not anchor or not target.exists():
        return target.exists()
    headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
    return anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text(encoding="utf-8")))
    assert listed == {page.name for page in PAGES[1:]}
