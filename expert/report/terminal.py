"""Keeps names from a case as plain text on a terminal."""


def printable(text: str) -> str:
    """The text with each control or direction character spelt out, so that it can neither move nor hide anything."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
