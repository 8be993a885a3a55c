"""Bar and waterfall charts. Lengths are in pixels."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from reporting.charts.axes import Unit, brief, exact, number_axis
from reporting.charts.canvas import (
    CHARACTER_WIDTH,
    COLOURS,
    Canvas,
    Number,
    Svg,
    element,
    empty_chart,
    finite,
    hover,
    label,
    shortened,
)

_POSITIVE_COLOUR = COLOURS[0]
_NEGATIVE_COLOUR = COLOURS[1]
_TOTAL_COLOUR = COLOURS[-1]
_WIDEST_BAR = 56
_NARROWEST_SLOT_WITH_FIGURE = 34
_SLANTED_LABEL_ROOM = 18
_LONGEST_LABEL = 18  # characters
_LOCAL_LINK = re.compile(r"(/(?![/\\])|[#?])[^\x00-\x1f]*")


class Bar(NamedTuple):
    label: str
    value: Number | None  # None is not known, and is shown as that
    link: str | None = None  # within the site or the page


class _PlacedBar(NamedTuple):
    bar: Bar
    base: float = 0.0  # the value that it starts from
    colour: str | None = None  # None: by its sign

    @property
    def tip(self) -> float:
        return self.base + (finite(self.bar.value) or 0.0)


def bar_chart(title: str, bars: Sequence[Bar], *, unit: Unit = "amount", width: int = 640, height: int = 240) -> Svg:
    return _chart(title, [_PlacedBar(bar) for bar in bars], unit, width, height, is_joined=False)


def waterfall_chart(title: str, steps: Sequence[Bar], total: Bar, *, width: int = 640, height: int = 240) -> Svg:
    """Each step starts where the last ended. The total is drawn as given, so steps that do not add up to it show."""
    bars: list[_PlacedBar] = []
    for step in steps:
        bars.append(_PlacedBar(step, bars[-1].tip if bars else 0.0))
    bars.append(_PlacedBar(total, colour=_TOTAL_COLOUR))
    return _chart(title, bars, "amount", width, height, is_joined=True)


def _chart(title: str, bars: list[_PlacedBar], unit: Unit, width: int, height: int, is_joined: bool) -> Svg:
    """Each bar has an equal slot. Labels that do not fit theirs are slanted, and thinned out if they still overlap."""
    if all(finite(placed.bar.value) is None for placed in bars):
        return empty_chart(title, width)
    names = [shortened(placed.bar.label, _LONGEST_LABEL) for placed in bars]
    longest = CHARACTER_WIDTH * max(map(len, names))
    is_slanted = longest + 2 > (width - 64) / len(bars)
    slant_room = round(longest * 0.6) if is_slanted else 0
    axis = number_axis([0, *(placed.tip for placed in bars)], unit)
    canvas = Canvas(title, axis, width, height + slant_room, foot=32 + slant_room)
    slot = (canvas.right - canvas.left) / len(bars)
    thickness = min(slot * 0.72, _WIDEST_BAR)
    label_every = math.ceil(_SLANTED_LABEL_ROOM / slot) if is_slanted else 1
    has_figures = slot >= _NARROWEST_SLOT_WITH_FIGURE and unit == "amount"
    for position, (placed, name) in enumerate(zip(bars, names, strict=True)):
        x = canvas.left + slot * (position + 0.5)
        parts = _bar(canvas, placed, unit, x, thickness, has_figures)
        # The whole column answers the pointer, so that a bar too small to see can still be followed.
        column = {"x": x - slot / 2, "y": canvas.top, "width": slot, "height": canvas.bottom - canvas.top}
        parts.append(element("rect", "", fill="transparent", **column))
        if position % label_every == 0:
            parts.append(_name_label(name, x, canvas.bottom, is_slanted))
        if is_joined and position + 1 < len(bars):
            level = canvas.y(placed.tip)
            canvas.rule(x + thickness / 2, level, x + slot - thickness / 2, level, opacity=0.4)
        canvas.parts.append(_linked("".join(parts), placed.bar.link))
    return canvas.svg()


def _bar(canvas: Canvas, placed: _PlacedBar, unit: Unit, x: float, thickness: float, has_figure: bool) -> list[str]:
    value = finite(placed.bar.value)
    base = canvas.y(placed.base)
    tip = canvas.y(placed.tip)
    if value is None:
        return [hover(f"{placed.bar.label}: not known"), label("?", x, base - 4)]
    colour = placed.colour or (_NEGATIVE_COLOUR if value < 0 else _POSITIVE_COLOUR)
    size = {"width": thickness, "height": max(abs(tip - base), 1 if value else 0)}
    parts = [
        hover(f"{placed.bar.label}: {exact(value, unit)}"),
        element("rect", "", class_="bar", x=x - thickness / 2, y=min(base, tip), fill=colour, **size),
    ]
    if has_figure:
        parts.append(label(brief(value), x, tip + 11 if value < 0 else tip - 4, font_size=10))
    return parts


def _name_label(name: str, x: float, axis_y: float, is_slanted: bool) -> str:
    if not is_slanted:
        return label(name, x, axis_y + 26)
    y = axis_y + 20
    return label(name, x + 6, y, "end", transform=f"rotate(-35 {x:.1f} {y:.1f})")


def _linked(content: str, link: str | None) -> str:
    if not link:
        return element("g", content)
    if not _LOCAL_LINK.fullmatch(link):
        raise ValueError(f"a bar may only link within the site, not to {link[:60]!r}")
    return element("a", content, href=link)
