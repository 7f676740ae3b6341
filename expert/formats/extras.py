"""How to install what an optional feature needs."""

import re
import shlex
import sys
from importlib.metadata import requires


def install_command(extra: str) -> str:
    """Names this Python and the extra's own packages: a bare `pip` may belong to another, and no index has ours."""
    entries = (entry.partition(";") for entry in requires("expert-restore") or ())
    packages = [package.strip() for package, _, marker in entries if re.search(rf"extra == ['\"]{extra}['\"]", marker)]
    python = sys.executable if sys.platform == "win32" else shlex.quote(sys.executable)
    return f"{python} -m pip install " + " ".join(f'"{package}"' for package in packages)
