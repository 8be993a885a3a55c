"""Moved to `valuation.pricing.overnight_rates`."""

from valuation.pricing.overnight_rates import OvernightRates as OvernightRates
