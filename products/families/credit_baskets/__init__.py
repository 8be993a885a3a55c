"""Index tranches and nth-to-default baskets."""
