"""Connections, tables, bulk inserts and the store's format."""
