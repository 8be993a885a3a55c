"""What must hold after any history. The tables are read with plain SQL, apart from the code that wrote them."""

from collections import Counter, defaultdict
from typing import NamedTuple

from events.entries.trades import TradeBooked
from persistence.sql.tables import PNL_COLUMNS
from tests.simulation.world import ENTITY
from tests.support.synthetic import write_csv

REPORTS = ("trades", "cashflows", "marks", "pnl", "ladder", "payments", "events", "diary", "exceptions")
BUCKETS = [name for name in PNL_COLUMNS if name not in ("cash", "total", "unexplained")]
TOLERANCE = 1e-4  # a hundredth of a cent, on notionals of up to 50 million
_STANDING_MARKS = "FROM audit_marks WHERE is_latest = 1"
_WITHDRAWN = "SELECT name FROM records WHERE topic = 'withdrawn_close'"
_STANDING_CLOSES = f"FROM closes WHERE CAST(close_id AS TEXT) NOT IN ({_WITHDRAWN})"


class Violation(AssertionError):
    pass


class _Mark(NamedTuple):
    version: int
    valued_in: int | None
    pv_base: float | None
    total: float


def require(holds, message):
    if not holds:
        raise Violation(message)


def rows(store, query):
    with store._store.database.connected() as connection:
        return [tuple(row) for row in connection.exec_driver_sql(query)]


def check(simulation, fresh):
    store = simulation.store
    _verifies_from_each_checkpoint(simulation)
    locked_days_stand(simulation)
    for name, sequence, then in simulation.remembered:
        require(store._report(name, known_at=sequence).rows == then, f"known-at: {name} at {sequence} has changed")
        simulation.counts["known-at reports compared"] += 1
    _empty_the_archive(simulation)
    _each_close_knows_what_precedes_it(simulation)
    require(
        not (left := rows(store, f"SELECT trade_id {_last_close()} AND status IN ('stale', 'blocked')")),
        f"still blocked: {left}",
    )
    _buckets_sum(store)
    _lifetime_pnl_is_pv_and_cash(simulation)
    _nothing_is_doubled(store)
    _give_final_facts(simulation, fresh)
    for subject, read in (("events", _standing_events), ("cash", _cash), ("flows", _flows_to_come)):
        ours, theirs = read(store), read(fresh)
        require(ours == theirs, f"{subject} differ from a fresh store's: {sorted(ours.items() ^ theirs.items())[:4]}")
        simulation.counts[f"{subject} compared"] += len(ours)
    _marks_agree(store, fresh)
    counted = {"blocked marks": "marks WHERE status IN ('stale', 'blocked')", "marks": "marks"}
    for name, source in (counted | {"adjustments": "payments WHERE is_adjustment = 1"}).items():
        simulation.counts[name] += rows(store, f"SELECT count(*) FROM {source}")[0][0]


def _verifies_from_each_checkpoint(simulation):
    ((last, head_hash),) = rows(simulation.store, "SELECT sequence, hash FROM journal ORDER BY sequence DESC LIMIT 1")
    for checkpoint in simulation.checkpoints:
        verification = simulation.store.audit_verify(checkpoint=checkpoint)
        require(verification.is_intact, f"verify: {verification.findings}")
        require(verification.head_hash == head_hash, f"verify: from {checkpoint} it stops short of entry {last}")


def archived_closes(store):
    return rows(store, "SELECT count(DISTINCT close_id) FROM archived_marks")[0][0]


def _empty_the_archive(simulation):
    """The checks that follow read the table of marks."""
    if count := archived_closes(simulation.store):
        simulation.counts["closes brought back from the archive"] += count
        ((first, last),) = rows(simulation.store, "SELECT min(close_date), max(close_date) FROM closes")
        simulation.store.unarchive_marks(last, from_date=first)


def _each_close_knows_what_precedes_it(simulation):
    """Whatever was written before a close's entry is in its marks, and its marks are in its totals."""
    store = simulation.store
    versions = rows(store, "SELECT sequence, trade_id, version, cancelled, trade_date FROM trade_versions ORDER BY 1")
    marks = defaultdict(dict)
    for close_id, trade_id, *mark in rows(store, f"SELECT close_id, trade_id, {', '.join(_Mark._fields)} FROM marks"):
        marks[close_id][trade_id] = _Mark(*mark)
    last_sequence = 0
    for close_id, sequence, day, completes in rows(
        store, "SELECT close_id, sequence, close_date, completes FROM closes ORDER BY 1"
    ):
        known = {version[1]: version for version in versions if version[0] < sequence}
        for written, trade_id, version, is_cancelled, traded in known.values():
            mark = marks[close_id].get(trade_id)
            if mark and mark.valued_in == close_id:
                require(mark.version == version, f"lost: close {close_id} has an old version of {trade_id}")
            is_new = version == 1 and written > last_sequence and not is_cancelled
            if is_new and completes == close_id and max(traded, simulation.trades[trade_id].get("taken_on", "")) <= day:
                require(
                    mark or _had_ended(simulation.trades[trade_id]), f"lost: close {close_id} has no mark of {trade_id}"
                )
        _totals_are_of_the_marks(store, sequence, marks[close_id].values())
        simulation.counts["closes checked against the journal"] += 1
        last_sequence = sequence


def _had_ended(ticket):
    """An FRA pays at its start. Taken on after that, and with no opening value, it has nothing to mark."""
    is_late = ticket["product"] == "fra" and "taken_on" in ticket and str(ticket["start"]) < ticket["taken_on"]
    return is_late and "opening_pv" not in ticket


def _totals_are_of_the_marks(store, sequence, marks):
    with store._reading() as view:
        entry = view.entry(sequence).payload
    stated = entry["close"]["trades"], entry["summary"]["pv_base"], entry["summary"]["pnl"]
    summed = len(marks), sum(mark.pv_base or 0 for mark in marks), sum(mark.total for mark in marks)
    gap = max(abs(one - other) for one, other in zip(stated, summed, strict=True))
    require(gap < TOLERANCE, f"half counted: entry {sequence} states {stated}, and its marks sum to {summed}")


def close_reports(store, day):
    return {name: store._report(name, date=day).rows for name in ("marks", "pnl", "risk")}


def locked_days_stand(simulation):
    for day, signed in simulation.locked_reports.items():
        require(close_reports(simulation.store, day) == signed, f"locked: the reports of {day} have changed")
        simulation.counts["signed-off days compared"] += 1


def _last_close():
    return f"{_STANDING_MARKS} AND close_date = (SELECT max(close_date) {_STANDING_CLOSES})"


def _buckets_sum(store):
    for close_id, trade_id, total, unexplained, *buckets in rows(
        store, f"SELECT close_id, trade_id, total, unexplained, {', '.join(BUCKETS)} FROM marks"
    ):
        gap = max(abs(total - sum(buckets)), abs(unexplained))
        require(gap < TOLERANCE, f"buckets: {gap} of {trade_id} is unexplained in close {close_id}")


def _lifetime_pnl_is_pv_and_cash(simulation):
    """Foreign cash counts at the spot of the day that it was recorded, so there the marks' own cash stands in."""
    store = simulation.store
    pv = dict(rows(store, f"SELECT trade_id, pv_base {_last_close()}"))
    paid = dict(rows(store, "SELECT trade_id, sum(amount_minor) FROM payments GROUP BY trade_id"))
    foreign = {trade_id for (trade_id,) in rows(store, "SELECT trade_id FROM payments WHERE currency <> 'USD'")}
    lifetimes = {
        row[0]: row[1:]
        for row in rows(store, f"SELECT trade_id, sum(total), sum(cash) {_STANDING_MARKS} GROUP BY trade_id")
    }
    openings = _opening_values(simulation)
    for trade_id in sorted({*lifetimes, *paid, *openings}):
        pnl, converted = lifetimes.get(trade_id, (0, 0))
        worth = pv.get(trade_id, 0) + (converted if trade_id in foreign else int(paid.get(trade_id, 0)) / 100)
        worth -= openings.get(trade_id, 0)
        require(abs(pnl - worth) < TOLERANCE, f"lifetime P&L of {trade_id} is {pnl}, but PV and cash are {worth}")


def _opening_values(simulation):
    """In dollars, the ticket's own. Where it gave none, or another currency, the one that the closes counted."""
    store = simulation.store
    closes = dict(rows(store, f"SELECT close_id, sequence {_STANDING_CLOSES}"))
    latest = rows(store, f"SELECT close_date, close_id, completes {_STANDING_CLOSES} ORDER BY close_date, version")
    full_run = {day: completes for day, _, completes in latest}
    values = {}
    with store._reading() as view:
        for day, close_id, completes in latest:
            if completes == full_run[day]:
                counted = view.entry(closes[close_id]).payload.get("records", [])
                values |= {record["name"]: record["body"]["value_base"] for record in counted}
    query = "SELECT trade_id, cancelled FROM audit_trades WHERE is_latest = 1 AND currency = 'USD'"
    for trade_id, is_cancelled in rows(store, query):
        ticket = simulation.trades[trade_id]
        if ticket["trade_id"] == trade_id and "opening_pv" in ticket:
            values[trade_id] = 0 if is_cancelled else float(ticket["opening_pv"])
            simulation.counts["opening values compared"] += 1
    return values


def _event_revisions(store):
    found = defaultdict(list)
    columns = "trade_id, type, leg, period, event_date, withdrawn, rate, notional, amount"
    for row in rows(store, f"SELECT {columns} FROM trade_events ORDER BY revision"):
        found[row[:5]].append(row[5:])
    return found


def _nothing_is_doubled(store):
    for key, revisions in _event_revisions(store).items():
        require(all(map(tuple.__ne__, revisions, revisions[1:])), f"doubled: {key} fired twice with one outcome")
    key = "p.trade_id, leg, kind, due_date, currency, counterparty"
    originals = f"SELECT {key} FROM payments p JOIN journal j ON j.sequence = p.sequence WHERE is_adjustment = 0"
    # Only the payments that take back those of a withdrawn close carry a reason.
    made, taken_back = (Counter(rows(store, f"{originals} AND reason {test} ''")) for test in ("=", "<>"))
    require(max((made - taken_back).values(), default=1) == 1, "doubled: a flow was paid twice")


def _give_final_facts(simulation, fresh):
    """The last terms of each trade that stands, the last value of each fixing and quote, and one close."""
    for calendar, day in sorted(simulation.holidays):
        fresh.holiday(calendar, day, reason="known from the start")
    for facts, header, load in (
        (simulation.fixings, "date,index,value", fresh.load_fixings),
        (simulation.quotes, "date,curve,tenor,value", fresh.load_quotes),
    ):
        if facts:
            file = write_csv(simulation.folder / "final.csv", header, [(*key, value) for key, value in facts.items()])
            load(file, correct=True, reason="in place of any that the store began with")
    latest = rows(simulation.store, "SELECT sequence FROM audit_trades WHERE is_latest = 1 AND cancelled = 0")
    with simulation.store._reading() as view:
        trades = [view.entry(sequence).payload["trade"]["terms"] for (sequence,) in latest]
    # Straight into the journal, since a booking may not bring a history of terminations and novations with it.
    with fresh._writing() as work:
        for terms in trades:
            booked = TradeBooked(trade={"version": 1, "terms": terms}, ticket=None, source="final facts")
            work.record(booked, trade_id=terms["trade_id"], effective=terms["trade_date"])
    if simulation.notices:
        fresh.load_notices(simulation.notices)
    for name in sorted(simulation.rulings, reverse=True):
        getattr(fresh, name)(ENTITY, **simulation.rulings[name])
    fresh.eod(simulation.today)


def _standing_events(store):
    return {key: revisions[-1] for key, revisions in _event_revisions(store).items() if not revisions[-1][0]}


def _cash(store):
    key = "trade_id, leg, kind, due_date, currency, counterparty"
    sums = rows(store, f"SELECT {key}, sum(amount_minor) FROM payments GROUP BY {key}")
    return {row[:6]: row[6] for row in sums if row[6]}


def _flows_to_come(store):
    report, ((closed,),) = store._report("cashflows"), rows(store, f"SELECT max(close_date) {_STANDING_CLOSES}")
    return Counter(row for row in report.rows if row[report.names.index("due_date")] > str(closed))


def _marks_agree(store, fresh):
    query = f"SELECT trade_id, pv, pv_base, accrued {_last_close()}"
    ours, theirs = ({row[0]: row[1:] for row in rows(one, query)} for one in (store, fresh))
    for trade_id in sorted({*ours, *theirs}):
        pair = ours.get(trade_id, (0, 0, 0)), theirs.get(trade_id, (0, 0, 0))
        gap = max(abs(one - other) for one, other in zip(*pair, strict=True))
        require(gap < TOLERANCE, f"marks of {trade_id} differ from a fresh store's: {pair}")
