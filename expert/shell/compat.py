"""Imports experta 1.9.4 on today's Python, and leaves no mark on the host program."""

import collections
import collections.abc
import importlib
import logging


def _import_experta() -> None:
    # Its pinned frozendict 1.2 derives from collections.Mapping, which Python 3.10 removed.
    lent = not hasattr(collections, "Mapping")
    if lent:
        collections.Mapping = collections.abc.Mapping  # type: ignore[attr-defined]
    # It calls logging.basicConfig(), which does nothing while the root logger has a handler.
    guard = logging.NullHandler()
    logging.root.addHandler(guard)
    try:
        importlib.import_module("experta.engine")
    finally:
        logging.root.removeHandler(guard)
        if lent:
            del collections.Mapping  # type: ignore[attr-defined]


_import_experta()
