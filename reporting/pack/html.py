"""A pack as one HTML file, which has no script and fetches nothing."""

from collections.abc import Sequence
from importlib.resources import files

from reporting.charts.canvas import escaped
from reporting.output.table import shown_columns, shown_rows
from reporting.output.totals import total_rows
from reporting.pack.contents import Headline, PackContents, Section
from reporting.report import Column, Report

MOST_ROWS = 500
_MOST_ROWS_UNFOLDED = 50
_LONGEST_UNWRAPPED = 40  # characters
_COLUMNS_OF_TERMS = ("kind", "type", "class")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def pack_html(pack: PackContents) -> str:
    headline = pack.headline()
    sections = pack.sections()
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        + _tag("title", escaped(f"{headline.title}: {headline.scope}"))
        + _tag("style", files(__package__).joinpath("pack.css").read_text(encoding="utf-8"))
    )
    body = _header(headline, sections) + _tag("main", "".join(map(_section, sections)))
    return "<!doctype html>\n" + _tag("html", _tag("head", head) + _tag("body", body), 'lang="en"') + "\n"


def _tag(name: str, content: str, attributes: str = "") -> str:
    """`content` and `attributes` are markup."""
    opening = f"{name} {attributes}" if attributes else name
    return f"<{opening}>{content}</{name}>"


def _anchor(section: Section) -> str:
    return section.name.lower().replace("&", "n").replace(" ", "-")


def _header(headline: Headline, sections: Sequence[Section]) -> str:
    title = _tag("h1", escaped(headline.title) + " " + _tag("small", escaped(headline.scope)))
    figures = (_tag("div", _tag("dt", escaped(name)) + _tag("dd", text)) for name, text in headline.figures.items())
    links = (_tag("a", escaped(section.name), f'href="#{_anchor(section)}"') for section in sections)
    emphasis = "class=attention" if headline.needs_attention else ""
    return _tag("header", title + _tag("dl", "".join(figures), emphasis) + _tag("nav", "".join(links)))


def _section(section: Section) -> str:
    charts = _tag("div", "".join(section.charts), "class=charts") if section.charts else ""
    content = _tag("h2", escaped(section.name)) + charts + "".join(map(_titled_table, section.tables))
    return _tag("section", content, f'id="{_anchor(section)}"') + "\n"


def _titled_table(report: Report) -> str:
    """With its notes. A long one is folded away."""
    count = len(report.rows)
    notes = list(report.notes)
    if count > MOST_ROWS:
        cut = f"The first {MOST_ROWS} of {count:,} rows. Any totals are of them all. The workbook has every row."
        notes.insert(0, cut)
    content = _table(report) + "".join(_tag("p", escaped(note), "class=note") for note in notes)
    if count > _MOST_ROWS_UNFOLDED:
        return _tag("details", _tag("summary", escaped(f"{report.title} ({count:,} rows)")) + content)
    return _tag("h3", escaped(report.title)) + content


def _in_words(layout: Sequence[Column], texts: Sequence[str]) -> list[str]:
    pairs = zip(layout, texts, strict=True)
    return [text.replace("_", " ") if column.name in _COLUMNS_OF_TERMS else text for column, text in pairs]


def _class_of(column: Column, texts: Sequence[str]) -> str:
    """Only prose wraps, so that no date or id is broken at a hyphen."""
    if column.is_numeric:
        return "class=n"
    return "class=prose" if max(map(len, texts)) > _LONGEST_UNWRAPPED else ""


def _table(report: Report) -> str:
    if not report.rows:
        return _tag("p", escaped(report.if_empty))
    layout = shown_columns(report)
    rows = [_in_words(layout, texts) for texts in shown_rows(report, report.rows[:MOST_ROWS])]
    classes = [_class_of(column, [texts[at] for texts in rows]) for at, column in enumerate(layout)]

    def line(tag: str, texts: Sequence[str]) -> str:
        cells = (_tag(tag, escaped(text), attributes) for text, attributes in zip(texts, classes, strict=True))
        return _tag("tr", "".join(cells)) + "\n"

    head = line("th", [column.name.replace("_", " ") for column in layout])
    body = "".join(line("td", texts) for texts in rows)
    foot = "".join(line("td", texts) for texts in shown_rows(report, total_rows(report)))
    return _tag("div", _tag("table", _tag("thead", head) + _tag("tbody", body) + _tag("tfoot", foot)), "class=wide")
