"""Currencies, calendars, indices and conventions, as data."""
