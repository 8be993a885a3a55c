"""The products, a folder for each family: its legs, its tickets and its contractual arithmetic."""
