"""Reading the store, a module for each subject."""
