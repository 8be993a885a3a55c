"""Each product family's own booking rules. `booking.registry` says which legs they serve."""
