"""Moved to `valuation.pricing.index_rates`."""

from valuation.pricing.index_rates import IndexRates as IndexRates
