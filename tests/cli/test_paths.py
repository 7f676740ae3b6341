import pytest
from click.testing import CliRunner

from expert.cli import main
from expert.formats import load_case
from expert.formats.saving import save_case
from tests.support.networks import CASES


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_case(load_case(CASES / "teaching.json"), tmp_path / "case")
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "mine.py").write_text("DISABLE = ['MAX_CARREG_SE']")
    (tmp_path / "master.dss").write_text("redirect Loads.DSS")
    (tmp_path / "Loads.DSS").write_text("! the loads")
    return tmp_path


@pytest.mark.parametrize("command", ["run", "sweep", "minimise-losses"])
@pytest.mark.parametrize(
    "line",
    [
        "case --csv case/links.csv",
        "case --report case/Settings.csv",
        "case --rules rules --report rules/mine.py",
        "master.dss --csv Loads.DSS",
        "master.dss --report master.restore.json",
    ],
)
def test_no_output_spoils_a_part_of_an_input(folder, command, line):
    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = contents()
    result = CliRunner().invoke(main, [command, *line.split()], catch_exceptions=False)
    assert result.exit_code == 2 and "an input" in result.output
    assert contents() == before


def test_another_file_may_go_in_an_input_folder(folder):
    result = CliRunner().invoke(main, ["run", "case", "--rules", "rules", "--csv", "rules/order.csv"])
    assert result.exit_code == 0 and "CB-A" in (folder / "rules" / "order.csv").read_text()
