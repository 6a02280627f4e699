"""Keep a device's or a user's text from being obeyed by a terminal or run by a spreadsheet."""


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)


def as_text(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe before it if it would be taken for a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula else text
