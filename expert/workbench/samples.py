"""The files of cases/ that are installed with the package."""

from pathlib import Path


def sample(name: str) -> Path:
    installed = Path(__file__).parent / "cases" / name
    return installed if installed.exists() else Path(__file__).parents[2] / "cases" / name  # a checkout
