"""The booking rules of swaptions, and of rights to cancel or extend a swap."""
