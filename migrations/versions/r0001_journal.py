"""The journal, the tables derived from it, and the views for auditors."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# Byte order on both databases, so that ranges and sorting agree.
TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
# PostgreSQL's json, unlike jsonb, keeps the text that was hashed.
JSON = sa.Text().with_variant(sa.JSON(), "postgresql")
# SQLite makes only an INTEGER key its row id.
SEQUENCE = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
INT, REAL, DATE = sa.Integer(), sa.Double[float](), sa.Date()

PNL_COLUMNS = (
    *("cash", "total", "corrections", "carry", "fixings", "rates", "credit", "fx", "volatility", "other_market"),
    *("credit_events", "amendments", "new_trades", "unexplained"),
)


def _table(name: str, /, key: str, optional: str = "", **columns: Any) -> None:
    op.create_table(
        name,
        *(
            sa.Column(column, kind, nullable=column in optional.split(), autoincrement=False)
            for column, kind in columns.items()
        ),
        sa.PrimaryKeyConstraint(*key.split()),
        sqlite_with_rowid=" " not in key,
    )


def _index(table: str, columns: str, unique: bool = False, where: str | None = None) -> None:
    condition = sa.text(where) if where else None
    name = f"{table}_by_{columns.split()[0]}"
    op.create_index(name, table, columns.split(), unique=unique, sqlite_where=condition, postgresql_where=condition)


def upgrade() -> None:
    _journal()
    _trades()
    _market_data()
    _lifecycle()
    _closes()
    _views()


def _journal() -> None:
    _table(
        "journal", key="sequence", optional="trade_id effective_date",
        sequence=SEQUENCE, type=TEXT, trade_id=TEXT, effective_date=DATE, recorded_at=TEXT, user_name=TEXT, reason=TEXT,
        payload_version=INT, payload=JSON, hash=TEXT,
    )  # fmt: skip
    _index("journal", "trade_id sequence")
    refusal = "the journal is append-only"
    if op.get_bind().dialect.name == "sqlite":
        for action in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER journal_no_{action} BEFORE {action} ON journal "
                f"BEGIN SELECT RAISE(ABORT, '{refusal}'); END"
            )
        # INSERT OR REPLACE deletes without firing the delete trigger.
        op.execute(
            "CREATE TRIGGER journal_no_replace BEFORE INSERT ON journal "
            f"WHEN NEW.sequence <= (SELECT max(sequence) FROM journal) BEGIN SELECT RAISE(ABORT, '{refusal}'); END"
        )
    else:
        op.execute(
            "CREATE OR REPLACE FUNCTION journal_refuse() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{refusal}'; END $$"
        )
        op.execute(
            "CREATE TRIGGER journal_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON journal "
            "FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse()"
        )
    _table("records", key="topic name sequence", optional="body", topic=TEXT, name=TEXT, sequence=SEQUENCE, body=JSON)


def _trades() -> None:
    _table(
        "trade_versions", key="sequence", optional="replaces notional rate earlier",
        sequence=SEQUENCE, trade_id=TEXT, version=INT, replaces=SEQUENCE, cancelled=INT, product=TEXT, trade_date=DATE,
        counterparty=TEXT, book=TEXT, currency=TEXT, notional_currency=TEXT, notional=REAL, rate=REAL, start_date=DATE,
        end_date=DATE, earlier=JSON, points=sa.LargeBinary(),
    )  # fmt: skip
    _index("trade_versions", "trade_id version", unique=True)
    _index("trade_versions", "replaces", where="replaces IS NOT NULL")
    _table("leg_styles", key="style_id", style_id=SEQUENCE, sequence=SEQUENCE, style=JSON)
    _table("parties", key="role name", role=TEXT, name=TEXT, sequence=SEQUENCE)


def _market_data() -> None:
    _table("definitions", key="kind name sequence", kind=TEXT, name=TEXT, sequence=SEQUENCE, pinned=INT, body=JSON)
    _table(
        "fixings", key="index_name fixing_date revision",
        index_name=TEXT, fixing_date=DATE, revision=INT, sequence=SEQUENCE, value=REAL,
    )  # fmt: skip
    _index("fixings", "sequence", where="revision > 1")
    _table(
        "quotes", key="quote_date curve tenor sequence", optional="value",
        quote_date=DATE, curve=TEXT, tenor=TEXT, sequence=SEQUENCE, value=REAL,
    )  # fmt: skip
    _index("quotes", "sequence")
    _table(
        "determinations", key="subject kind name sequence", optional="facts",
        subject=TEXT, kind=TEXT, name=TEXT, sequence=SEQUENCE, effective_date=DATE, facts=JSON,
    )  # fmt: skip


def _lifecycle() -> None:
    _table(
        "trade_events", key="trade_id type leg period event_date revision", optional="rate notional amount",
        trade_id=TEXT, type=TEXT, leg=INT, period=TEXT, event_date=DATE, revision=INT, sequence=SEQUENCE, withdrawn=INT,
        rate=REAL, notional=REAL, amount=TEXT,
    )  # fmt: skip
    _index("trade_events", "event_date")
    _table(
        "payments", key="trade_id leg kind due_date currency counterparty revision",
        optional="accrual_start accrual_end notional rate",
        trade_id=TEXT, leg=INT, kind=TEXT, due_date=DATE, currency=TEXT, counterparty=TEXT, revision=INT,
        sequence=SEQUENCE, pay_date=DATE, amount_minor=sa.BigInteger(), minor_unit=INT, is_adjustment=INT,
        accrual_start=DATE, accrual_end=DATE, notional=REAL, rate=REAL,
    )  # fmt: skip
    _index("payments", "due_date")
    _index("payments", "sequence")
    _table(
        "payment_statuses", key="pay_date counterparty currency sequence",
        pay_date=DATE, counterparty=TEXT, currency=TEXT, sequence=SEQUENCE, status=TEXT, amount_minor=sa.BigInteger(),
    )  # fmt: skip


def _closes() -> None:
    _table(
        "closes", key="close_id",
        close_id=INT, sequence=SEQUENCE, close_date=DATE, version=INT, completes=INT, trades=INT, blocked=INT,
    )  # fmt: skip
    _index("closes", "close_date version", unique=True)
    _table(
        "marks", key="close_id trade_id", optional="valued_in pv pv_base accrued",
        close_id=INT, trade_id=TEXT, status=TEXT, currency=TEXT, version=INT, valued_in=INT, finished=INT,
        pv=REAL, pv_base=REAL, accrued=REAL, **dict.fromkeys(PNL_COLUMNS, REAL), deltas=sa.LargeBinary(),
    )  # fmt: skip
    _table("exceptions", key="close_id trade_id message", close_id=INT, trade_id=TEXT, message=TEXT, kind=TEXT)


def _views() -> None:
    scale = "CASE minor_unit WHEN 0 THEN 1.0 WHEN 1 THEN 10.0 WHEN 2 THEN 100.0 ELSE 1000.0 END"
    views = {
        "audit_trades": """
            SELECT v.trade_id, v.version, j.type, v.cancelled, v.product, v.trade_date, v.counterparty, v.book,
                   v.notional_currency AS currency, v.notional, v.rate, v.start_date, v.end_date, v.sequence,
                   j.effective_date, j.recorded_at, j.user_name, j.reason, j.payload,
                   CASE WHEN EXISTS (SELECT 1 FROM trade_versions n WHERE n.replaces = v.sequence) THEN 0 ELSE 1 END
                       AS is_latest
            FROM trade_versions v JOIN journal j ON j.sequence = v.sequence""",
        "audit_marks": f"""
            SELECT c.close_date, c.version AS close_version, c.sequence,
                   CASE WHEN EXISTS (SELECT 1 FROM closes n WHERE n.close_date = c.close_date AND n.version > c.version)
                       THEN 0 ELSE 1 END AS is_latest,
                   m.close_id, m.trade_id, m.status, m.currency, m.version, m.valued_in, m.finished, m.pv, m.pv_base,
                   m.accrued, {", ".join(f"m.{name}" for name in PNL_COLUMNS)}
            FROM marks m JOIN closes c ON c.close_id = m.close_id""",
        "audit_payments": f"""
            SELECT p.trade_id, p.leg, p.kind, p.is_adjustment, p.due_date, p.pay_date, p.counterparty, p.currency,
                   round(p.amount_minor / {scale}, p.minor_unit) AS amount, p.amount_minor, p.sequence, j.recorded_at,
                   j.user_name
            FROM payments p JOIN journal j ON j.sequence = p.sequence""",
        "audit_market_data": """
            SELECT 'fixing' AS kind, f.index_name AS name, '' AS tenor, f.fixing_date AS market_date, f.value,
                   f.sequence, j.recorded_at, j.user_name, j.reason
            FROM fixings f JOIN journal j ON j.sequence = f.sequence
            UNION ALL
            SELECT 'quote', q.curve, q.tenor, q.quote_date, q.value, q.sequence, j.recorded_at, j.user_name, j.reason
            FROM quotes q JOIN journal j ON j.sequence = q.sequence""",
    }
    for name, query in views.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
