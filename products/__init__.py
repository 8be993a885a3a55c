"""Contracts and the arithmetic that they define. Pure: no database, no market, no clock."""
