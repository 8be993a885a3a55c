"""What the server receives: who is calling, their arguments, and their files."""
