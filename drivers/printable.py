"""Make the text that a device sends safe to print."""


def printable(text: str) -> str:
    """A device's own text, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)
