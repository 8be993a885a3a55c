"""PostgreSQL's plans, while its statistics are older than the last close."""

import psycopg
from sqlalchemy import event

import swapbook
from persistence.queries.close_queries import Closes
from persistence.queries.trade_queries import marked_version_chunks
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, Desk
from tests.support.synthetic import swap


def test_on_postgresql_a_trades_last_mark_is_looked_up_by_its_key(new_postgres_url, tmp_path):
    """Reading all the close's marks for each trade would take a large book's next close many minutes."""
    url, plans = new_postgres_url(), []

    def explain(connection, cursor, statement, parameters, *rest):
        if "JOIN marks" in statement:
            plans.append("\n".join(line for (line,) in cursor.connection.execute(f"EXPLAIN {statement}", parameters)))

    with swapbook.init(url, user="tester") as store:
        Desk(store, tmp_path).load()
        store.book(*(swap(f"SW-{number}", notional=1_000_000 + 1_000 * number) for number in range(300)))
        store.eod(TUESDAY, from_date=MONDAY)
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("ANALYZE marks, trade_versions")
        store.eod(WEDNESDAY)
        with store._reading() as view:
            event.listen(view.connection, "before_cursor_execute", explain)
            ((versions, _),) = marked_version_chunks(view, Closes(view).latest.close_id, None)

    (plan,) = plans
    assert len(versions) == 300 and "Join Filter: (marks" not in plan, plan
