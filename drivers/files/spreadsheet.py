"""Keep users' text from being run by a spreadsheet."""


def as_text(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe before it if it would be taken for a formula."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )
