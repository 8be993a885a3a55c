"""Our payments against a bank's statement: nostro reconciliation. `reconcile` has the steps."""
