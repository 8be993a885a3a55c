import pytest

from tests.support.statements import write_rows


@pytest.fixture
def against(tmp_path):
    """Reconciles a store with rows from BANK-A."""

    def reconcile(store, *rows, date="2025-03-20", counterparty="BANK-A", **options):
        path = write_rows(tmp_path / "statement.csv", rows)
        return store.reconcile_trades(path, counterparty=counterparty, date=date, **options)

    return reconcile
