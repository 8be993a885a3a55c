"""Our trades against a counterparty's statement. `reconcile` has the steps: read, pair, compare."""
