"""What every chart has: a frame, a title, a value axis and a legend. Lengths are in pixels."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from html import escape

from reporting.charts.axes import Axis

Number = float | Decimal
# Okabe and Ito's colours, which stay distinct to the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
CHARACTER_WIDTH = 6.3
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LINE_HEIGHT = 16


class Svg(str):
    """Markup that a template takes as it is."""

    def __html__(self) -> str:
        return str(self)


def finite(value: Number | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def element(name: str, content: str = "", **attributes: str | float) -> str:
    """`content` is markup. An underscore in an attribute's name is a hyphen."""
    attribute_text = "".join(_attribute(key, value) for key, value in attributes.items())
    return f"<{name}{attribute_text}>{content}</{name}>" if content else f"<{name}{attribute_text}/>"


def _attribute(key: str, value: str | float) -> str:
    name = key.strip("_").replace("_", "-")
    text = escaped(value) if isinstance(value, str) else round(value, 2)
    return f' {name}="{text}"'


def hover(text: str) -> str:
    """The text that shows when the pointer is over the element that holds this."""
    return f"<title>{escaped(text)}</title>"


def label(text: str, x: float, y: float, anchor: str = "middle", **attributes: str | float) -> str:
    return element("text", escaped(text), x=x, y=y, text_anchor=anchor, **attributes)


class Canvas:
    """A chart that is being drawn. Its plot lies within `left`, `right`, `top` and `bottom`, above a `foot`."""

    def __init__(
        self, title: str, values: Axis, width: int, height: int, foot: float = 24, legend: Sequence[str] = ()
    ) -> None:
        self._title = title
        self._values = values
        self._width = width
        self.left = 14 + CHARACTER_WIDTH * max((len(text) for _, text in values.ticks), default=0)
        self.right = width - 12.0
        self.parts = [label(shortened(title, width // 7), 2, 14, "start", font_size=13, font_weight=600)]
        legend_height = self._draw_legend(legend)
        self._height = height + legend_height
        self.top = 36.0 + legend_height
        self.bottom = self._height - foot
        for value, text in values.ticks:
            self.rule(self.left, self.y(value), self.right, self.y(value), opacity=0.12 if value else 0.5)
            self.parts.append(label(text, self.left - 6, self.y(value) + 4, "end", opacity=0.75))

    def y(self, value: float) -> float:
        return self.bottom - self._values.share(value) * (self.bottom - self.top)

    def rule(self, x1: float, y1: float, x2: float, y2: float, opacity: float) -> None:
        self.parts.append(element("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke="currentColor", opacity=opacity))

    def _draw_legend(self, names: Sequence[str]) -> int:
        """Gives the height that it takes."""
        x = self.left
        rows = 1 if names else 0
        for position, name in enumerate(shortened(name, 40) for name in names):
            room = 30 + CHARACTER_WIDTH * len(name)
            if x + room > self.right and x > self.left:
                x = self.left
                rows += 1
            y = 16 + rows * _LINE_HEIGHT
            self.parts.append(element("rect", x=x, y=y - 6, width=12, height=4, fill=COLOURS[position % len(COLOURS)]))
            self.parts.append(label(name, x + 16, y, "start"))
            x += room
        return rows * _LINE_HEIGHT

    def svg(self) -> Svg:
        markup = element(
            "svg",
            "".join(self.parts),
            class_="chart",
            role="group",
            aria_label=self._title,
            width=self._width,
            height=self._height,
            viewBox=f"0 0 {self._width} {self._height}",
            font_family="system-ui, sans-serif",
            font_size=11,
            fill="currentColor",
        )
        return Svg(markup)


def empty_chart(title: str, width: int) -> Svg:
    canvas = Canvas(title, Axis(0, 1, []), width, 48)
    canvas.parts.append(label("Nothing to draw.", 2, 36, "start", opacity=0.75))
    return canvas.svg()
