"""What a ticket says and is worth as it stands: its sentence, the terms that it leaves unsaid, and the fair quote."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from products.core.errors import Problem, RefusedError
from products.core.notation import parse_number, parse_rate
from reporting.report import Report
from reporting.sheets.sentences.sentence import sentence_of
from reporting.sheets.sentences.standing import span_of
from swapbook.api.internal.products import PLAIN_NUMBERS, InterestLeg, Trade, ticket_fields, tickets_by_product
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import StoreError
from swapbook.web.responses.wording import for_page, heading, sentence, term

_STAND_INS = {"trade_id": "this trade", "counterparty": "-", "book": "-"}  # a price needs none of these
_UNPRICED = ("trade_id", "uti", "their_id")


class FairQuote(NamedTuple):
    """The value of one input at which the trade is worth nothing."""

    field: str
    text: str  # as it could be typed
    difference: str  # of what was typed, in words. Empty if nothing was


@dataclass
class TicketQuote:
    """Whatever could be worked out. A ticket is seldom complete while it is typed, so nothing here is an error."""

    sentence: str = ""
    terms: list[tuple[str, str]] = field(default_factory=list)  # as the convention completes them
    fair: FairQuote | None = None
    prices: Report | None = None  # at the terms as they were typed
    priced_on: str = ""
    missing: list[str] = field(default_factory=list)  # the labels of inputs that are still needed
    notes: list[str] = field(default_factory=list)

    @property
    def figures(self) -> dict[str, object]:
        return dict(zip(self.prices.names, self.prices.rows[0], strict=True)) if self.prices else {}


def quote_of(api: ServerApi, product: str, typed: dict[str, str]) -> TicketQuote:
    """On the last close's market. Without its rate, a ticket gets the fair one, but no sentence and no PV."""
    values = _STAND_INS | {name: text for name, text in typed.items() if name not in _UNPRICED} | {"product": product}
    quote = TicketQuote()
    problems: list[Problem] = []
    try:
        with api.reading() as reader:
            trade = reader.trade_of_ticket(values)
        quote.sentence = sentence_of(trade)
        quote.terms = _completed_terms(trade)
    except StoreError:
        raise
    except RefusedError as error:
        problems = list(error.problems)
    lacking = [each.field for each in problems if each.field and each.field not in values and _is_lack(each, product)]
    quote.missing = [heading(name) for name in lacking]
    quote.notes = [_worded(problem) for problem in problems if problem.field not in lacking]
    ticket = tickets_by_product()[product]
    if quote.notes or not set(lacking) <= {*ticket.QUOTED}:
        return quote
    guesses = {name: "1" if name in PLAIN_NUMBERS else ticket.FIRST_GUESS for name in lacking}
    try:
        prices = api.price_table(values | guesses)
    except StoreError:
        raise
    except RefusedError as error:
        quote.notes = [_worded(problem) for problem in error.problems]
        return quote
    quote.prices = None if lacking else prices
    quote.priced_on = prices.title.removeprefix("Prices on ").partition(",")[0]
    fair = _fair_quote(prices, ticket.QUOTED, typed)
    quote.fair = fair if fair and set(lacking) <= {fair.field} else None  # it must not rest on a guess at another
    notes = (note.removeprefix("Warning: ").removeprefix(f"{_STAND_INS['trade_id']}: ") for note in prices.notes)
    quote.notes = [sentence(for_page(note)) for note in notes]
    return quote


def _is_lack(problem: Problem, product: str) -> bool:
    return problem.field in ticket_fields(product) and problem.text == "is required. Add it."


def _worded(problem: Problem) -> str:
    text = for_page(problem.text)
    return f"{heading(problem.field)}: {text}" if problem.field else sentence(text)


def _fair_quote(prices: Report, quoted: tuple[str, ...], typed: dict[str, str]) -> FairQuote | None:
    figures = dict(zip(prices.names, prices.rows[0], strict=True))
    name = next((name for name in quoted if figures.get(f"fair_{name}") is not None), None)
    if name is None:
        return None
    fair = Decimal(repr(figures[f"fair_{name}"]))
    if name in PLAIN_NUMBERS:
        text = f"{fair:z.6f}"
        gap = round(parse_number(typed[name]) - fair, 6) if name in typed else None
        unit = ""
    else:
        in_basis_points = "spread" in name or typed.get(name, "").lower().endswith(("bp", "bps"))
        text = f"{fair.scaleb(4):z.3f}bp" if in_basis_points else f"{fair.scaleb(2):z.5f}%"
        gap = round((parse_rate(typed[name]) - fair).scaleb(4), 2) if name in typed else None
        unit = "bp"
    if not gap:
        return FairQuote(name, text, "" if gap is None else "Yours is at it")
    return FairQuote(name, text, f"Yours is {abs(gap):,f}{unit} {'above' if gap > 0 else 'below'}")


def _completed_terms(trade: Trade) -> list[tuple[str, str]]:
    """The dates and each leg's schedule, so that what a convention or a tenor gives is seen before it is booked."""
    start, end = span_of(trade.first_leg)
    terms = [(label, str(day)) for label, day in (("Starts", start), ("Ends", end)) if day]
    for number, leg in enumerate(trade.legs, 1):
        if isinstance(leg, InterestLeg):
            frequency = leg.payment_frequency or leg.frequency
            paid = "once" if frequency == "term" else f"every {frequency}"
            kind = term(leg.kind).replace(" cap", " option")  # a floor's leg is of that kind too
            terms.append((f"Leg {number}, {kind}", f"{paid}, {leg.day_count}, {leg.calendar}"))
    return terms
