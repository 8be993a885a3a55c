"""The tables of reconciliations, and the control that compares the store with itself. Nothing here writes."""
