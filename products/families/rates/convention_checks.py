"""These names have moved. Import them from their own modules."""

from products.definition_checks import check_swap_convention, with_standard_names

__all__ = ["check_swap_convention", "with_standard_names"]
