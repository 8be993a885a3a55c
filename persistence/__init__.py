"""The journal, the tables derived from it, and every query."""
