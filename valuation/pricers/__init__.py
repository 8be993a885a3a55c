"""One pricer for each kind of leg."""
