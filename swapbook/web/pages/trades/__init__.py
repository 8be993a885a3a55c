"""The pages that list, show, book and change trades."""
