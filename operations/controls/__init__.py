"""The controls of a book of record: the queue of what needs a person, and the checks that fill it."""
