"""The table rows that journal entries stand for."""
