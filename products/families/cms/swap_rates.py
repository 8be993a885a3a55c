"""These names have moved. Import them from their own modules."""

from products.families.rates.swap_rates import LONGEST_YEARS, SwapRate, swap_rate

__all__ = ["LONGEST_YEARS", "SwapRate", "swap_rate"]
