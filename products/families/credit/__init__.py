"""Credit default swaps: their terms, dates and the events that end them."""
