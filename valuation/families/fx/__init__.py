"""FX rates as an underlying. Forwards and cross-currency swaps need no pricers but those of `rates`."""
