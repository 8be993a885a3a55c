"""The families of quotes: how each is named, written and moved."""
