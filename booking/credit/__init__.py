"""Credit events and auctions, which reach every trade on a name. Each product says how, in `booking.families`."""
