"""The pages that let users in, and administer them."""
