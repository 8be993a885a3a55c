"""The append-only journal: its hash chain, a view of it at one moment, and writing to it."""
