"""The page of events lists every type and field of the catalogue. `make manual` rewrites that list."""

import os
from pathlib import Path

import swapbook
from tests.manual.events_reference import FIRST_HEADING, Reference

PAGE = Path(__file__).resolve().parents[2] / "docs/reference/events.md"


def test_the_page_gives_every_type_and_field_as_the_catalogue_has_them():
    guide, _, _ = PAGE.read_text(encoding="utf-8").partition(FIRST_HEADING)
    expected = guide + Reference().text()
    if os.environ.get("REWRITE_MANUAL"):
        PAGE.write_text(expected, encoding="utf-8")
    page = PAGE.read_text(encoding="utf-8")

    assert page == expected
    assert all(f"### `{entry_type}`\n" in page for entry_type in swapbook.EventType)
