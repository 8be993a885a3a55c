"""The pricers, a folder for each product family."""
