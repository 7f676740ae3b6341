"""Loads the OpenDSS library. Import its names from here, so that it is never loaded unprepared."""

import ctypes
import sys
from itertools import count, takewhile


def _pin_environment() -> None:
    """Move the C environment to an array that is never freed.

    The library keeps the address that the array has when it loads, and reads it whenever a new thread calls in. libc
    frees its own array when a variable is added, and the process would then crash.
    """
    libc = ctypes.CDLL(None)
    environ = ctypes.POINTER(ctypes.c_void_p).in_dll(libc, "environ")
    entries = list(takewhile(bool, (environ[n] for n in count()))) if environ else []
    libc.calloc.restype = ctypes.c_void_p
    address = libc.calloc(len(entries) + 1, ctypes.sizeof(ctypes.c_void_p))
    (ctypes.c_void_p * len(entries)).from_address(address)[:] = entries
    ctypes.c_void_p.in_dll(libc, "environ").value = address


if sys.platform == "linux":
    _pin_environment()

from opendssdirect import DSSException  # noqa: E402
from opendssdirect import dss as prime  # noqa: E402

__all__ = ["DSSException", "prime"]
