"""The reports on confirmations and notes, and reset notices."""
