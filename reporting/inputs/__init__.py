"""What reports read: the request, the closes that it names, and their positions."""
