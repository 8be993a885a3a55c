"""What is agreed and noted about a trade outside its terms: its confirmation, notes and identifiers."""
