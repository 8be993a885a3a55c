"""Price verification: our values beside those of a second source of quotes, or of a counterparty."""
