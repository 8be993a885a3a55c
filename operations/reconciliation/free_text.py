"""Text that comes from outside, such as a bank's narrative."""

_LONGEST_TEXT = 200


def one_line(text: str) -> str:
    """Made fit for a terminal and for the journal."""
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(text.split())[:_LONGEST_TEXT]
