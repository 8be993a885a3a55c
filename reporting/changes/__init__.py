"""What a change would do, for its preview and for whoever must approve it."""
