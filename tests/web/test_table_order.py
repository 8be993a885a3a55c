"""The order of a table's rows, as its address asks for it."""

from decimal import Decimal

import pytest
from fastapi import Request

from reporting.report import Report, columns
from swapbook.web.pages.common.tables import arranged


@pytest.mark.parametrize(
    ("cells", "ascending", "descending"),
    [
        ([10, None, 9.5, Decimal(-2), 10.0], "dcaeb", "aecdb"),
        ([10.0, None, 9.5, -2.0, 10.0], "dcaeb", "aecdb"),
        (["9", "10", None, "b", "9"], "baedc", "daebc"),
        (["pay", 10, None, 9.5, "2025-03-17"], "dbeac", "aebdc"),
    ],
)
def test_numbers_come_before_text_and_empty_cells_last_and_ties_keep_their_order(cells, ascending, descending):
    report = Report("", columns("text", "name value"), list(zip("abcde", cells, strict=True)))

    def order(query):
        return "".join(arranged(Request({"type": "http", "query_string": query}), report).cells("name"))

    assert (order(b"sort=value"), order(b"sort=-value")) == (ascending, descending)
