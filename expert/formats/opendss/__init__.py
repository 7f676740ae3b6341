"""Unbalanced OpenDSS models. The case holds their topology, and OpenDSS itself is their load flow."""

from pathlib import Path

from expert.errors import InputError
from expert.formats.extras import install_command
from expert.grid.case import Case


def read_opendss(path: Path) -> Case:
    """Read a master file, and the `.restore.json` file beside it if there is one."""
    try:
        import expert.formats.opendss.library  # noqa: F401
    except ImportError:
        raise InputError(f"{path}: OpenDSS models need an extra: {install_command('opendss')}") from None
    from expert.formats.opendss.reader import read_model

    return read_model(path)
