"""The catalogue of events: a type for each journal entry, and for each lifecycle event."""
