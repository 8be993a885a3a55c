"""Our trades against a counterparty's statement."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from lifecycle.payments.outlook import Outlook
from operations.reconciliation.breaks import BREAK, MATCHED, ONLY_OURS, ONLY_THEIRS, Finding, Shown, confirmed_matches
from operations.reconciliation.column_values import shown
from operations.reconciliation.our_columns import in_terms
from operations.reconciliation.outcome import Outcome, counts_report
from operations.reconciliation.pairing import PROPOSED, Pair, Pairing
from operations.reconciliation.positions import LIVE, MATURED, NOT_TRADED, positions
from operations.reconciliation.term_comparison import Difference, TermComparison
from operations.reconciliation.trade_statements import StatedTrade, TradeStatement
from persistence.journal.view import View
from persistence.queries.trade_queries import Selection
from products.core.notation import decimal_of, percent
from valuation.market.fx import spot_rate

_DESCRIBED_BY = ("product", "direction", "notional", "entity", "rate", "end")


@dataclass(frozen=True)
class ValueTolerance:
    """A difference in value is a break when it is over both."""

    share: Decimal  # of the larger value
    minimum: Decimal  # in base currency


def _description(value_of: Callable[[str], Any]) -> str | None:
    values = ((column, value_of(column)) for column in _DESCRIBED_BY)
    words = (percent(v) if column == "rate" else str(shown(v)) for column, v in values if v is not None)
    return " ".join(words) or None


def _sides(found: Difference) -> tuple[Shown, Shown]:
    """A value keeps its cents, even if they are zero."""
    return (found.ours + 0, found.theirs + 0) if found.column == "pv" else (shown(found.ours), shown(found.theirs))


class _Judge:
    """Adds to a pair's differences in terms those of status, UTI and value."""

    def __init__(self, outlook: Outlook, tolerance: ValueTolerance) -> None:
        self._tolerance, self._base = tolerance, outlook.view.base_currency
        self._spot = cache(lambda held, wanted: 1.0 if held == wanted else spot_rate(outlook.market, held, wanted))
        self._reference = outlook.view.reference
        self.valued: set[str] = set()
        self.unvalued: list[str] = []

    def differences(self, pair: Pair, stated: StatedTrade) -> Iterator[Difference]:
        position = pair.position
        if position.status not in (LIVE, MATURED, NOT_TRADED):
            # They may keep a closed trade on the list, so long as nothing is left of it.
            if stated.pv != 0 and stated.terms.get("notional") != 0:
                yield Difference("status", position.status, LIVE)
            return
        is_run_off = position.status == MATURED and stated.terms.get("notional") == 0
        yield from (found for found in pair.differences if not (is_run_off and found.column == "notional"))
        if stated.uti and (uti := position.booked.terms.get("uti", stated.uti)).upper() != stated.uti:
            yield Difference("uti", uti, stated.uti)
        if stated.pv is not None:
            yield from self._value(pair, stated)

    def _value(self, pair: Pair, stated: StatedTrade) -> Iterator[Difference]:
        position = pair.position
        currency = stated.pv_currency or position.currency
        is_known = self._reference.has("currencies", currency)
        value = position.pv * self._spot(position.currency, currency) if is_known else float("nan")
        if value != value:
            self.unvalued.append(position.trade_id)
            return
        self.valued.add(position.trade_id)
        ours = round(decimal_of(value), 2)
        gap = abs(ours - stated.pv)
        is_over_share = gap > self._tolerance.share * max(abs(ours), abs(stated.pv))
        # With no spot rate the minimum cannot be applied, and the share alone decides.
        if is_over_share and not float(gap) * self._spot(currency, self._base) <= self._tolerance.minimum:
            yield Difference("pv", ours, stated.pv)


def _notes(statement: TradeStatement, pairing: Pairing, judge: _Judge, findings: list[Finding]) -> Iterator[str]:
    yield from statement.notices
    counts = Counter(stated.their_id or stated.our_id for stated in statement.trades)
    if repeated := [name for name, count in counts.items() if name and count > 1]:
        yield f"Ids that the statement lists more than once: {len(repeated):,}, such as {repeated[0]}."
    if judge.unvalued:
        yield (
            f"Values not compared: {len(judge.unvalued):,}, such as that of {judge.unvalued[0]}. "
            "Load the day's quotes and fixings, and check any pv_currency; or give --ignore-column pv."
        )
    if proposed := sum(pair.matched_by == PROPOSED for pair in pairing.pairs.values()):
        yield f"Near matches proposed: {proposed:,}. 'swapbook reconcile confirm' remembers one."
    missing = {finding.trade_id for finding in findings if finding.result == ONLY_OURS}
    if same := [found.their_id for found in findings if found.result == ONLY_THEIRS and found.their_id in missing]:
        yield f"{same[0]} is unmatched on both sides. If the statement uses our ids, give --ids ours."
    if 2 * sum(finding.field == "direction" for finding in findings) > len(pairing.pairs) > 1:
        yield "Most directions differ. Check whose side the statement is from, and see --side."


def reconcile_trades(
    view: View, statement: TradeStatement, counterparty: str, day: int, tolerance: ValueTolerance
) -> Outcome:
    selection = Selection(counterparty=counterparty)
    selection.check(view)
    outlook, comparison = Outlook(view, selection, day), TermComparison(statement.columns)
    ours = list(positions(outlook, counterparty, any(stated.pv is not None for stated in statement.trades)))
    pairing = Pairing(ours, statement.trades, comparison, confirmed_matches(view, counterparty))
    judge, findings, counts = _Judge(outlook, tolerance), list[Finding](), Counter[str]()
    for number, stated in enumerate(statement.trades):
        if pair := pairing.pairs.get(number):
            names, how = (pair.position.trade_id, stated.their_id), (pair.matched_by, counterparty)
            rows = [
                Finding(BREAK, *names, found.column, *_sides(found), *how) for found in judge.differences(pair, stated)
            ] or [Finding(MATCHED, *names, None, None, None, *how)]
        else:
            name, described = stated.their_id or stated.our_id or stated.uti, _description(stated.terms.get)
            rows = [Finding(ONLY_THEIRS, None, name, theirs=described, counterparty=counterparty)]
        findings += rows
        counts[rows[0].result] += 1
    for position in ours:
        if position not in pairing.taken and position.is_expected:
            described = _description({c: v for c in _DESCRIBED_BY for v in in_terms(position, c)[:1]}.get)
            their_id = position.booked.terms.get("their_id")
            findings.append(Finding(ONLY_OURS, position.trade_id, their_id, ours=described, counterparty=counterparty))
            counts[ONLY_OURS] += 1
    findings.sort(key=lambda found: (found.trade_id is None, found.trade_id or found.their_id or ""))

    held = {position.trade_id for position in ours if position.status == LIVE}
    paired = {position.trade_id for position in pairing.taken}
    with_uti = {pair.position.trade_id for number, pair in pairing.pairs.items() if statement.trades[number].uti}

    def covers(old: Finding) -> bool:
        """A column that they have stopped sending, or a trade that they have dropped, mends nothing."""
        if old.field in (None, "status") or old.trade_id not in held:
            return True
        checked = {"pv": judge.valued, "uti": with_uti}.get(old.field or "")
        return old.trade_id in (paired if old.field in statement.columns else checked or ())

    notes = list(_notes(statement, pairing, judge, findings))
    if comparison.unchecked:
        notes.append(f"Not compared for trades that were booked leg by leg: {', '.join(comparison.unchecked)}.")
    title = f"Trades with {counterparty} on {outlook.date}"
    return Outcome(
        kind="trades",
        title=title,
        date=outlook.date,
        counterparty=counterparty,
        source=statement.name,
        findings=findings,
        summary=counts_report(title, counts, findings),
        covers=covers,
        notes=notes,
        is_incomplete=bool(judge.unvalued),
    )
