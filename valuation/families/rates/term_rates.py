"""Moved to `valuation.pricing.term_rates`."""

from valuation.pricing.term_rates import TermRates as TermRates
