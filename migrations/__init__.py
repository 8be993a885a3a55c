"""Alembic revisions of the store's format."""

# Oldest first. Listed here so that opening a store need not import Alembic.
REVISIONS = ("0001",)
