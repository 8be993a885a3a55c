"""What every Monte Carlo model shares: its interface to products, its random numbers, and early exercise."""
