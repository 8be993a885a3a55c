"""Interest legs, and the swaps and FRAs made of them."""
