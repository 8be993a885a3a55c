"""What must hold after any history. The tables are read with plain SQL, apart from the code that wrote them."""

from collections import Counter, defaultdict

from events.entries.trades import TradeBooked
from persistence.sql.tables import PNL_COLUMNS
from tests.simulation.world import ENTITY
from tests.support.synthetic import write_csv

REPORTS = ("trades", "cashflows", "marks", "pnl", "ladder", "payments", "events", "diary", "exceptions")
BUCKETS = [name for name in PNL_COLUMNS if name not in ("cash", "total", "unexplained")]
TOLERANCE = 1e-4  # a hundredth of a cent, on notionals of up to 50 million
_STANDING_MARKS = "FROM audit_marks WHERE is_latest = 1"


class Violation(AssertionError):
    pass


def require(holds, message):
    if not holds:
        raise Violation(message)


def rows(store, query):
    with store._store.database.connected() as connection:
        return [tuple(row) for row in connection.exec_driver_sql(query)]


def check(simulation, fresh):
    store = simulation.store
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
    require((verification := store.audit_verify()).is_intact, f"verify: {verification.findings}")
    for name, sequence, then in simulation.remembered:
        require(store._report(name, known_at=sequence).rows == then, f"known-at: {name} at {sequence} has changed")
        simulation.counts["known-at reports compared"] += 1
    counted = {"blocked marks": "marks WHERE status IN ('stale', 'blocked')", "marks": "marks"}
    for name, source in (counted | {"adjustments": "payments WHERE is_adjustment = 1"}).items():
        simulation.counts[name] += rows(store, f"SELECT count(*) FROM {source}")[0][0]


def _last_close():
    return f"{_STANDING_MARKS} AND close_date = (SELECT max(close_date) FROM closes)"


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
    for trade_id in sorted({*lifetimes, *paid}):
        pnl, converted = lifetimes.get(trade_id, (0, 0))
        worth = pv.get(trade_id, 0) + (converted if trade_id in foreign else int(paid.get(trade_id, 0)) / 100)
        require(abs(pnl - worth) < TOLERANCE, f"lifetime P&L of {trade_id} is {pnl}, but PV and cash are {worth}")


def _event_revisions(store):
    found = defaultdict(list)
    columns = "trade_id, type, leg, period, event_date, withdrawn, rate, notional, amount"
    for row in rows(store, f"SELECT {columns} FROM trade_events ORDER BY revision"):
        found[row[:5]].append(row[5:])
    return found


def _nothing_is_doubled(store):
    for key, revisions in _event_revisions(store).items():
        require(all(map(tuple.__ne__, revisions, revisions[1:])), f"doubled: {key} fired twice with one outcome")
    originals = "SELECT trade_id, leg, kind, due_date, currency, counterparty FROM payments WHERE is_adjustment = 0"
    require(max(Counter(rows(store, originals)).values(), default=1) == 1, "doubled: a flow was paid twice")


def _give_final_facts(simulation, fresh):
    """The last terms of each trade that stands, the last value of each fixing and quote, and one close."""
    for calendar, day in sorted(simulation.holidays):
        fresh.holiday(calendar, day, reason="known from the start")
    for facts, header, load in (
        (simulation.fixings, "date,index,value", fresh.load_fixings),
        (simulation.quotes, "date,curve,tenor,value", fresh.load_quotes),
    ):
        if facts:
            load(write_csv(simulation.folder / "final.csv", header, [(*key, value) for key, value in facts.items()]))
    latest = rows(simulation.store, "SELECT sequence FROM audit_trades WHERE is_latest = 1 AND cancelled = 0")
    with simulation.store._reading() as view:
        trades = [view.entry(sequence).payload["trade"]["terms"] for (sequence,) in latest]
    # Straight into the journal, since a booking may not bring a history of terminations and novations with it.
    with fresh._writing() as work:
        for terms in trades:
            booked = TradeBooked(trade={"version": 1, "terms": terms}, ticket=None, source="final facts")
            work.record(booked, trade_id=terms["trade_id"], effective=terms["trade_date"])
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
    report, ((closed,),) = store._report("cashflows"), rows(store, "SELECT max(close_date) FROM closes")
    return Counter(row for row in report.rows if row[report.names.index("due_date")] > str(closed))


def _marks_agree(store, fresh):
    query = f"SELECT trade_id, pv, pv_base, accrued {_last_close()}"
    ours, theirs = ({row[0]: row[1:] for row in rows(one, query)} for one in (store, fresh))
    for trade_id in sorted({*ours, *theirs}):
        pair = ours.get(trade_id, (0, 0, 0)), theirs.get(trade_id, (0, 0, 0))
        gap = max(abs(one - other) for one, other in zip(*pair, strict=True))
        require(gap < TOLERANCE, f"marks of {trade_id} differ from a fresh store's: {pair}")
