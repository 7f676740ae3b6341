"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """Such as "1 bus" and "2 buses"."""
    return f"{count} {noun}{'' if count == 1 else 'es' if noun.endswith(('s', 'ch')) else 's'}"
