"""PostgreSQL's plans for joins of every trade. A wrong one costs a large book minutes, and a small one nothing."""

import psycopg
import pytest
from sqlalchemy import event

import swapbook
from persistence.queries.close_queries import Closes
from persistence.queries.confirmation_queries import open_groups, selected_confirmations
from persistence.queries.trade_queries import Selection, marked_version_chunks
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.synthetic import swap


@pytest.fixture
def view(new_postgres_url, tmp_path):
    """Of a store whose statistics are older than its last close."""
    url = new_postgres_url()
    with swapbook.init(url, user="tester") as store:
        Desk(store, tmp_path).load()
        store.book(*(swap(f"SW-{number}", notional=1_000_000 + 1_000 * number) for number in range(300)))
        store.eod(TUESDAY, from_date=MONDAY)
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("ANALYZE marks, trade_versions")
        store.amend("SW-1", {"notional": "2m"}, **WHY)
        store.eod(WEDNESDAY)
        with store._reading() as view:
            yield view


def plans_from_now_on(view, words):
    """A list that gains the plan of each query that has those words."""
    plans = []

    def explain(connection, cursor, statement, parameters, *rest):
        if words in statement:
            plans.append("\n".join(line for (line,) in cursor.connection.execute(f"EXPLAIN {statement}", parameters)))

    event.listen(view.connection, "before_cursor_execute", explain)
    return plans


def test_on_postgresql_a_trades_last_mark_is_looked_up_by_its_key(view):
    plans = plans_from_now_on(view, "JOIN marks")
    ((versions, _),) = marked_version_chunks(view, Closes(view).latest.close_id, None)
    (plan,) = plans
    assert len(versions) == 300 and "Join Filter: (marks" not in plan, plan


def test_on_postgresql_confirmations_do_not_go_through_every_change_for_each_trade(view):
    plans = plans_from_now_on(view, "AS standing")
    assert len(selected_confirmations(view, Selection(), None, only_open=False)) == 300
    assert open_groups(view, WEDNESDAY, WEDNESDAY, Closes(view).latest.close_id)
    assert len(plans) == 2 and not any("Nested Loop" in plan for plan in plans), plans
