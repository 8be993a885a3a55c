"""These names have moved. Import them from their own modules."""

from products.definition_checks import check_definition

__all__ = ["check_definition"]
