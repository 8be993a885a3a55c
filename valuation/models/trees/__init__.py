"""Short-rate trees: binomial, Black-Derman-Toy and Hull-White's trinomial."""
