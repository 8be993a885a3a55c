"""The format of a store with controls: the queue, take-on and sign-off.

Earlier releases know none of these and would write past them, so they must refuse the store.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """The controls are kept in `records`. Only a trade's take-on needs columns, since a close selects by it."""
    op.add_column("trade_versions", sa.Column("taken_on", sa.Date()))
    op.add_column("trade_versions", sa.Column("opening_pv", sa.Text()))
    # Adjustments are the only flows that are not paid on their due date, and the queue finds payments by pay date.
    adjustments = sa.text("is_adjustment = 1")
    op.create_index(
        "payments_by_pay_date", "payments", ["pay_date"], sqlite_where=adjustments, postgresql_where=adjustments
    )
    _leave_withdrawn_closes_out_of_latest_marks()


def _leave_withdrawn_closes_out_of_latest_marks() -> None:
    """The view keeps its columns. PostgreSQL replaces it in place, so that its grants and dependent views stay."""
    query = """
        SELECT c.close_date, c.version AS close_version, c.sequence,
               CASE WHEN EXISTS (SELECT 1 FROM closes n WHERE n.close_date = c.close_date AND n.version > c.version)
                      OR EXISTS (
                          SELECT 1 FROM records r
                          WHERE r.topic = 'withdrawn_close' AND r.name = CAST(c.close_id AS TEXT))
                   THEN 0 ELSE 1 END AS is_latest,
               m.close_id, m.trade_id, m.status, m.currency, m.version, m.valued_in, m.finished, m.pv, m.pv_base,
               m.accrued, m.cash, m.total, m.corrections, m.carry, m.fixings, m.rates, m.credit, m.fx, m.volatility,
               m.other_market, m.credit_events, m.amendments, m.new_trades, m.unexplained
        FROM marks m JOIN closes c ON c.close_id = m.close_id"""
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP VIEW audit_marks")
        op.execute(f"CREATE VIEW audit_marks AS {query}")
    else:
        op.execute(f"CREATE OR REPLACE VIEW audit_marks AS {query}")
