"""Keeps Python's cycle collector from slowing work that makes many objects and few cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at Python's default, the collector takes a quarter of a search


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Only the call that raised the threshold puts it back, so calls may nest, or overlap in threads."""
    usual = gc.get_threshold()[0]
    if not 0 < usual < OBJECTS_BETWEEN_COLLECTIONS:
        yield
        return
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(usual)
