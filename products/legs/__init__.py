"""The base classes of legs and tickets, and legs packed into columns."""
