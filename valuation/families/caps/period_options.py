"""Moved to `valuation.families.rates.period_options`."""

from valuation.families.rates.period_options import intrinsic as intrinsic
