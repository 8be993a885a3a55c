"""Curves, pricers and P&L attribution. Pure: no database, no clock."""
