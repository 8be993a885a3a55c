"""Quotes, fixings, the market snapshot and the table reader."""
