"""Read-only answers, and their output formats."""
