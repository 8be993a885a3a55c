"""What a running server keeps in memory. None of it outlives the server."""
