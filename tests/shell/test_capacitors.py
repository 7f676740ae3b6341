"""The tutorial: its answer against brute force on power-grid-model, and its page against its code."""

import json
import re
import runpy
from functools import cache
from itertools import product

import pytest

from expert import Fuzzy
from tests.support.networks import CASES
from tests.support.power_flow import LOW, MODE, PowerFlow

DOCS = CASES.parent / "docs"
CASE = CASES / "baran-wu-33.json"
SCRIPT = DOCS / "examples" / "capacitors.py"
NETWORK = json.loads(CASE.read_text(encoding="utf-8"))
SITES = ("14", "18", "30", "33")
PRICES = {0: 0, 300: 1500, 600: 2400, 900: 3200}


@cache
def drop_pct(sizes, level):
    shunts = [{"bus": bus, "q_kvar": -kvar} for bus, kvar in zip(SITES, sizes, strict=True)]
    closed = {link["id"] for link in NETWORK["links"] if link.get("switch", {}).get("normal") != "open"}
    flow = PowerFlow(NETWORK | {"shunts": shunts, "settings": {"load_spread_pct": [-5, 10]}})
    return max(flow.solve(closed, level)["drop"].values())


@pytest.mark.parametrize(("limit_pct", "alpha"), [(9, 1), (7.5, 1), (6, 1), (6, 0.7), (5.2, 1), (4, 1)])
def test_the_banks_are_the_cheapest_that_are_enough(limit_pct, alpha):
    enough = {
        sizes: sum(map(PRICES.get, sizes))
        for sizes in product(PRICES, repeat=len(SITES))
        if sum(sizes) <= 2100
        and alpha * drop_pct(sizes, MODE) + (1 - alpha) * drop_pct(sizes, LOW) <= limit_pct + (1 - alpha) * 0.5
    }
    tutorial = runpy.run_path(str(SCRIPT))
    solution = tutorial["search"](NETWORK, SITES, Fuzzy(limit_pct, limit_pct, limit_pct + 0.5), alpha).next()
    assert (solution is None) == (not enough) == (limit_pct == 4)
    if solution:
        banks = {bank["bus"]: bank["kvar"] for bank in solution.find(tutorial["Bank"])}
        assert solution.value.mode == enough[tuple(banks.get(bus, 0) for bus in SITES)] == min(enough.values())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_tutorial_shows_its_own_code_and_output(capsys):
    source = SCRIPT.read_text(encoding="utf-8")
    assert blocks("capacitors.md", "python") and all(block in source for block in blocks("capacitors.md", "python"))
    runpy.run_path(str(SCRIPT))["main"](CASE)
    assert blocks("capacitors.md", "text") == [capsys.readouterr().out]


def test_the_shells_page_shows_what_its_examples_print(capsys):
    exec("\n".join(blocks("shell.md", "python")), {"__name__": "example"})
    assert "".join(blocks("shell.md", "text")) == capsys.readouterr().out
