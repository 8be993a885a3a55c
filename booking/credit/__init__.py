"""Credit events, auctions and successions."""
