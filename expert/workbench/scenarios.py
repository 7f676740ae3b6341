"""Runs scenarios, the tests of rules, and counts the rules that they fire."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from expert.errors import ExpertError, InputError, suggestion
from expert.formats import load_case
from expert.grid.case import Case
from expert.grid.settings import overlay, parse_settings
from expert.restoration.faults import checked_faults
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.situations.situation import Situation
from expert.restoration.study import Study
from expert.shell import RuleBase
from expert.shell.trace import Firing, Observer
from expert.workbench.catalogue import is_built_in, short_path
from expert.workbench.scenario_file import Expected, Scenario, read_scenarios

SUFFIX = ".scenarios.json"
TOLERANCE = 0.05  # in kW or cost: a figure written to one decimal place agrees


class Tally(Observer):
    """Counts the firings of each rule, on every branch of the search."""

    def __init__(self) -> None:
        self.by_place: Counter[tuple[str, str, int]] = Counter()

    def fired(self, firing: Firing) -> None:
        rule = firing.activation.rule
        self.by_place[rule.name, rule.file, rule.line] += 1


@dataclass
class Trial:
    """A scenario that is ready to run."""

    file: str
    scenario: Scenario
    study: Study
    situation: Situation
    rulebase: RuleBase
    failures: list[str] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)

    def run(self) -> None:
        faults, expect = self.scenario.faults, self.scenario.expect
        try:
            plan = Planner(self.study, faults, self.rulebase, observers=[self.tally], situation=self.situation).run()
        except ExpertError as error:
            if expect.error is None or expect.error not in str(error):
                self.failures.append(str(error))
                return
        else:
            self.failures += _differences(plan, expect)
        fired = {name for name, _, _ in self.tally.by_place}
        self.failures += [f"{name} did not fire" for name in expect.fired if name not in fired]
        self.failures += [f"{name} fired" for name in expect.not_fired if name in fired]


def scenarios_beside(rule_file: Path) -> Path:
    return rule_file.with_name(rule_file.stem + SUFFIX)


def files_named(paths: Iterable[str]) -> dict[Path, Path | None]:
    """The scenario files that these paths name, each with the rule file that it tests, if that was named too."""
    files: dict[Path, Path | None] = {}
    for name in paths:
        path = Path(name if os.path.exists(name) or not os.path.isfile(f"{name}.py") else f"{name}.py")
        if path.is_dir():
            if not (found := sorted(path.glob(f"*{SUFFIX}"))):
                raise InputError(f"{path}: holds no file named *{SUFFIX}")
            for file in found:
                rules = file.with_name(file.name.removesuffix(SUFFIX) + ".py")
                files[file] = rules if rules.is_file() else None
        elif path.suffix == ".py":
            if path.is_file() and not scenarios_beside(path).exists():
                raise InputError(f"{path}: has no scenarios; write them in {scenarios_beside(path)}")
            files[scenarios_beside(path)] = path
        else:
            files.setdefault(path)
    return files


def load_trials(
    files: Mapping[Path, Path | None], rules: Sequence[str], disable: Sequence[str], settings: Mapping[str, Any]
) -> list[Trial]:
    """`rules`, `disable` and `settings` hold for every file. Raises `InputError` with the problems of them all."""
    parse_settings(settings)
    trials: list[Trial] = []
    problems: list[str] = []
    cases: dict[str, Case] = {}
    for path, tested in files.items():
        # A file that `rules` names as well keeps its place among them.
        is_extra = tested and not {tested.resolve(), tested.resolve().parent} & {Path(p).resolve() for p in rules}
        sources = [*rules, str(tested)] if is_extra else rules
        try:
            rulebase, document = load_rules(sources, disable), read_scenarios(path)
        except InputError as error:
            problems += error.problems
            continue
        for scenario in document.scenarios:
            try:
                case = _case(scenario.case or document.case, path.parent, cases)
                study = Study(case, overlay(settings, scenario.settings))
                own = load_rules(sources, [*disable, *scenario.disable]) if scenario.disable else rulebase
                if found := list(_misnamed(scenario.expect, study, own)):
                    raise InputError(found)
                trials.append(Trial(str(path), scenario, study, _situation(scenario, study), own))
            except InputError as error:
                problems += [f"{path}: scenario {scenario.name!r}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(dict.fromkeys(problems))
    return trials


def coverage(trials: Sequence[Trial]) -> list[dict[str, Any]]:
    """For each rule that was in force, how often it fired and in how many scenarios."""
    places = dict.fromkeys((rule.name, rule.file, rule.line) for t in trials for rule in t.rulebase.productions)
    rows = []
    for name, file, line in places:
        counts = [trial.tally.by_place[name, file, line] for trial in trials]
        place = {"name": name, "file": file, "line": line, "built_in": is_built_in(file)}
        rows.append({**place, "firings": sum(counts), "scenarios": sum(map(bool, counts))})
    return rows


def coverage_table(rows: list[dict[str, Any]]) -> str:
    row = "{:<22} {:>8} {:>10}  {}".format
    lines = (row(r["name"], r["firings"], r["scenarios"], f"{short_path(r['file'])}:{r['line']}") for r in rows)
    return "\n".join([row("Rule", "Firings", "Scenarios", "Source"), *lines])


def coverage_text(rows: list[dict[str, Any]], of_built_in: bool) -> str:
    """Names the user's rules that never fired; or the built-in ones, if it is they that are being tested."""
    own, built_in = ([row for row in rows if row["built_in"] == wanted] for wanted in (False, True))
    parts = [
        f"{sum(bool(row['firings']) for row in group)} of {len(group)} {title}"
        for group, title in ((own, "local rules"), (built_in, "built-in rules"))
        if group
    ]
    missed = (row for row in (built_in if of_built_in else own) if not row["firings"])
    lines = [f"  never fired: {row['name']} ({short_path(row['file'])}:{row['line']})" for row in missed]
    return "\n".join([f"Coverage: {' and '.join(parts)} fired.", *lines])


def steps_of(plan: Plan) -> list[str]:
    return [f"{step.action} {step.switch}" for step in plan.steps]


def operations_of(plan: Plan) -> list[str]:
    """The steps that restore supply: all but those that trip, isolate and reclose."""
    isolating = {step.switch for step in plan.steps if step.action in ("trip", "tag")}
    return [f"{step.action} {step.switch}" for step in plan.steps if step.switch not in isolating]


def _case(source: str | dict[str, Any] | None, folder: Path, loaded: dict[str, Case]) -> Case:
    if source is None:
        raise InputError('no "case" is given, here or at the top of the file')
    if not isinstance(source, str):
        return load_case(source)
    path = str(folder / source)
    if path not in loaded:
        loaded[path] = load_case(path)
    return loaded[path]


def _situation(scenario: Scenario, study: Study) -> Situation:
    if scenario.faults or not scenario.outages:
        checked_faults(study.network, scenario.faults)
    return Situation.of(**scenario.model_dump(include={"outages", "open", "closed", "locked"})).checked(study.network)


def _misnamed(expect: Expected, study: Study, rulebase: RuleBase) -> Iterator[str]:
    """A misspelt name would make some expectations hold for ever."""
    if expect == Expected():
        yield "it expects nothing"
    if expect.error is not None and expect.model_fields_set - {"error", "fired", "not_fired"}:
        yield "it expects both an error and a plan"
    actions = [*(expect.operations or ()), *(expect.steps or ())]
    for what, names, known in (
        ("rule", [*expect.fired, *expect.not_fired], [*rulebase.names, *rulebase.disabled]),
        ("link", [*expect.untouched, *(action.split(" ", 1)[1] for action in actions)], study.network.link_index),
        ("bus", expect.unrestored_buses or [], study.network.bus_index),
    ):
        for name in (name for name in dict.fromkeys(names) if name not in known):
            hint = suggestion(name, known) or ("; is its rule file named on the command line?" * (what == "rule"))
            yield f"there is no {what} {name!r}{hint}"


def _differences(plan: Plan, expect: Expected) -> Iterator[str]:
    if expect.error is not None:
        yield f"expected an error with {expect.error!r}, but a plan was made"
    if expect.status not in (None, plan.status):
        yield f"status: expected {expect.status}, got {plan.status}"
    for name, actual, arranged in (
        ("operations", operations_of(plan), sorted),
        ("steps", steps_of(plan), list),
        ("unrestored_buses", plan.unrestored_buses, sorted),
    ):
        wanted = getattr(expect, name)
        if wanted is not None and arranged(wanted) != arranged(actual):
            yield f"{name}: expected {', '.join(wanted) or 'none'}; got {', '.join(actual) or 'none'}"
    for name in ("restored_kw", "cost"):
        wanted, figure = getattr(expect, name), getattr(plan, name).mode
        if wanted is not None and abs(wanted - figure) > TOLERANCE:
            yield f"{name}: expected {wanted:.10g}, got {round(figure, 2):.10g}"
    for step in plan.steps:
        if step.switch in expect.untouched:
            yield f"untouched: the plan has {step.action} {step.switch}, by rule {step.rule}"
    for words in expect.warnings:
        if not any(words in warning for warning in plan.warnings):
            yield f"warnings: none has {words!r}; got {' | '.join(plan.warnings) or 'none'}"
