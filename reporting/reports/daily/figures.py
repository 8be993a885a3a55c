"""The figures report: each held trade's own results beyond its mark."""

from products.portfolio import Portfolio
from reporting.inputs.request import ReportRequest
from reporting.options.daily import FiguresOptions
from reporting.pricing.figures import FIGURE_COLUMNS, FigureRow, figure_rows
from reporting.report import Report


def run(request: ReportRequest, options: FiguresOptions) -> Report:
    outlook = request.outlook
    rows: list[FigureRow] = []
    for chunk in outlook.portfolios(with_later_parts=False):
        held = [version for version in chunk.versions if outlook.selection.holds(*outlook.holders(version))]
        rows += figure_rows(outlook.pricer(Portfolio(held, chunk.styles, outlook.day)), outlook.market)
    has_gaps = any(row.value is None for row in rows)
    notes = ["A figure is empty where market data is missing."] if has_gaps else []
    return Report(f"Figures on {outlook.date}", FIGURE_COLUMNS, rows, notes)
