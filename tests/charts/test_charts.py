import random
import re
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from reporting.charts import Bar, bar_chart, line_chart, step_chart, waterfall_chart
from reporting.charts.axes import brief, date_axis, number_axis
from reporting.report import Report, columns
from reporting.sheets.charts import ladder_charts

SUFFIXES = {"": 1, "%": 0.01, "k": 1e3, "m": 1e6, "bn": 1e9, "tn": 1e12}


def read(text):
    digits, suffix = re.fullmatch(r"(-?[\d,.]+)(\D*)", text).groups()
    return float(digits.replace(",", "")) * SUFFIXES[suffix]


def value_at(root):
    """What a reader would take a height for, from the labels of the value axis alone."""
    ticks = [(float(t.get("y")) - 4, read(t.text)) for t in root.findall("text[@text-anchor='end']")]
    (y0, low), (y1, high) = ticks[0], ticks[-1]
    return lambda y: low + (high - low) * (y - y0) / (y1 - y0)


def bar_ends(svg):
    root = ElementTree.fromstring(svg)
    value, bars = value_at(root), root.findall(".//rect[@class='bar']")
    return [value(float(bar.get("y")) + float(bar.get("height")) * end) for bar in bars for end in (1, 0)]


def test_an_axis_covers_its_values_with_distinct_labels_that_say_where_they_are():
    draw = random.Random(1)
    for _ in range(500):
        unit, centre = draw.choice(["amount", "rate"]), draw.choice([0, 1, -1]) * 10 ** draw.uniform(-3, 12)
        values = [centre + draw.uniform(-1, 1) * draw.choice([0, 10 ** draw.uniform(-4, 9)]) for _ in range(3)]
        axis = number_axis(values, unit)
        assert all(-1e-6 <= axis.share(value) <= 1 + 1e-6 for value in values)
        assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 8
        assert [read(text) for _, text in axis.ticks] == pytest.approx([tick for tick, _ in axis.ticks], rel=1e-9)


@pytest.mark.parametrize("days", [0, 1, 9, 15, 45, 99, 400, 3000, 43000])
def test_a_date_axis_has_a_few_ticks_within_it(days):
    first = date(1980, 3, 19).toordinal()
    axis = date_axis([first, first + days])
    assert 2 <= len(axis.ticks) <= 8
    for day, text in axis.ticks:
        assert axis.low <= day <= axis.high
        assert date.fromordinal(day).isoformat() == (text + "-01-01")[:10]


def test_brief_amounts():
    assert [brief(v) for v in (999_600, -1234, 0.004, -0.001, 25e9)] == ["1m", "-1.23k", "0", "0", "25bn"]


def test_bars_and_waterfalls_stand_where_the_axis_says():
    steps = [Bar("carry", Decimal(3000)), Bar("rates", -5000.0), Bar("credit", None), Bar("fx", 500.0)]
    assert bar_ends(bar_chart("Bars", steps)) == pytest.approx([0, 3000, -5000, 0, 0, 500], abs=2)
    waterfall = waterfall_chart("P&L", steps, Bar("total", -1500.0))
    assert bar_ends(waterfall) == pytest.approx([0, 3000, -2000, 3000, -2000, -1500, -1500, 0], abs=2)
    assert "<title>rates: -5,000.00</title>" in waterfall
    assert "<title>credit: not known</title>" in waterfall


def test_a_line_is_drawn_in_order_and_breaks_at_a_gap():
    values = [0.04, 0.041, float("nan"), 0.043, 0.039]
    points = [(date(2025, 3, 3) + timedelta(n), value) for n, value in enumerate(values)]
    root = ElementTree.fromstring(line_chart("Rate", {"SOFR": points[::-1]}, unit="rate"))
    assert re.findall("[A-Z]", root.find("path").get("d")) == ["M", "L", "M", "L"]
    dots = root.findall(".//circle")
    assert [value_at(root)(float(dot.get("cy"))) for dot in dots] == pytest.approx(
        [0.04, 0.041, 0.043, 0.039], abs=1e-6
    )
    assert all(float(a.get("cx")) < float(b.get("cx")) for a, b in pairwise(dots))
    assert dots[0].find("title").text == "SOFR, 2025-03-03: 4.0000%"


def test_a_step_holds_until_the_next_point():
    root = ElementTree.fromstring(step_chart("Notional", {"Leg 1": [(0, 10e6), (1, 5e6), (2, None)]}))
    assert re.findall("[A-Z]", root.find("path").get("d")) == ["M", "H", "L", "H"]


def test_text_stays_text_and_nothing_is_styled_inline():
    text = '<b style="x">&\x00'
    for svg in (
        bar_chart(text, [Bar(text, 1.0, '/trades?q="a"&b')]),
        line_chart(text, {text: [(1, 1.0)], "other": [(1, 2.0)]}, x_title=text),
        bar_chart(text, []),
    ):
        root = ElementTree.fromstring(svg.__html__())
        assert root.get("aria-label") == '<b style="x">&\ufffd'
        assert not [found for found in root.iter() if found.tag == "b" or "style" in found.attrib]
        assert [link.get("href") for link in root.iter("a")] in ([], ['/trades?q="a"&b'])


@pytest.mark.parametrize("link", ["javascript:go()", "//example.invalid", "/\\example.invalid"])
def test_a_bar_links_only_within_the_site(link):
    with pytest.raises(ValueError, match="within the site"):
        bar_chart("Bars", [Bar("one", 1.0, link)])


def test_a_long_daily_ladder_is_drawn_with_few_points_and_keeps_a_spike_of_one_day():
    days = [(date(2025, 1, 1) + timedelta(number)).isoformat() for number in range(10_000)]
    amounts = dict.fromkeys(days, Decimal(100)) | {days[4_321]: Decimal(900), days[7_777]: Decimal(-500)}
    ladder = Report("", columns("text", "currency bucket cumulative"), [("USD", *each) for each in amounts.items()])
    (chart,) = ladder_charts(ladder, is_daily=True)
    root = ElementTree.fromstring(chart)
    heights = [float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)", root.find("path").get("d"))]
    drawn = list(map(value_at(root), heights))
    assert len(drawn) < 1_000
    assert (min(drawn), max(drawn)) == pytest.approx((-500, 900), abs=2)


def test_a_long_daily_ladder_draws_no_line_across_a_second_gap_close_to_the_first():
    days = [(date(2025, 1, 1) + timedelta(number)).isoformat() for number in range(10_000)]
    amounts = dict.fromkeys(days, Decimal(100)) | {days[1]: None, days[2]: Decimal(900), days[3]: None}
    ladder = Report("", columns("text", "currency bucket cumulative"), [("USD", *each) for each in amounts.items()])
    (chart,) = ladder_charts(ladder, is_daily=True)
    assert ElementTree.fromstring(chart).find("path").get("d").count("M") == 3
