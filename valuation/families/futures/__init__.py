"""Exchange-traded interest rate futures."""
