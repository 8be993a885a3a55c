"""Reading the journal for people: the audit log, a trade's history and versions, and the lineage of a mark."""
