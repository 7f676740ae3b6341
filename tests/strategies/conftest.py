import json

import pytest

import expert


@pytest.fixture
def case_of(tmp_path):
    """Loads a format-1 dict as a user would, from a file."""

    def load(data):
        path = tmp_path / "case.json"
        path.write_text(json.dumps(data), encoding="utf-8")
        return expert.load_case(path)

    return load
