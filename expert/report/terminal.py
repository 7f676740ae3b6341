"""Keeps names from a case as plain text on a terminal."""

HARMLESS = "\u00a0\u202f\u3000\u200c\u200d"  # spaces and joiners that ordinary names have


def printable(text: str) -> str:
    """The text with each control or direction character spelt out, so that it can neither move nor hide anything."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in HARMLESS else c.encode("unicode_escape").decode() for c in text)
