"""Reading FpML documents, messages and trade headers, whatever the product."""
