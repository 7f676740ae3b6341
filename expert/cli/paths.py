"""Keeps a command's outputs off its inputs."""

import os
from collections.abc import Iterable
from pathlib import Path

from expert.errors import InputError
from expert.files import check_writable
from expert.formats.sheets.columns import sheet_of

MODEL_ENDINGS = (".dss", ".restore.json")  # an OpenDSS master file may name others in any folder


def check_outputs(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Raise `InputError` for each output that cannot be written, or would spoil an input or another output."""
    given = list(inputs)
    taken, problems = {os.path.realpath(path) for path in given}, []
    has_model = any(path.lower().endswith(".dss") for path in given)
    for path in outputs:
        try:
            check_writable(path)
        except InputError as error:
            problems += error.problems
            continue
        real = os.path.realpath(path)
        is_part = os.path.dirname(real) in taken and _is_read_with_its_folder(Path(real))
        if real != os.devnull and (real in taken or is_part):
            problems.append(f"{path}: is already an input or another output of this command")
        elif has_model and real.lower().endswith(MODEL_ENDINGS):
            problems.append(f"{path}: has the name of a file of an OpenDSS model, and so may be an input")
        taken.add(real)
    if problems:
        raise InputError(problems)


def _is_read_with_its_folder(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".py" or (suffix in (".csv", ".tsv") and sheet_of(path.stem) is not None)
