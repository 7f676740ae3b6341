"""Tests of rules, written as data: a case, its faults, and what the plan should be."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from expert.errors import InputError, RuleError, UnsafePlanError, suggestion
from expert.formats import load_case
from expert.formats.text import parse_json, read_text
from expert.grid.case import Case
from expert.restoration.faults import checked_faults
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.shell import RuleBase
from expert.shell.trace import Firing, Observer
from expert.workbench.catalogue import is_built_in, short_path

SUFFIX = ".scenarios.json"
TOLERANCE = 0.05  # in kW or cost: a figure written to one decimal place agrees
Action = Annotated[str, Field(pattern=r"^(trip|open|tag|close) .")]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Expected(Strict):
    status: Literal["restored", "partial", "none", "no_outage"] | None = None
    operations: list[Action] | None = None
    steps: list[Action] | None = None
    untouched: list[str] = []
    unrestored_buses: list[str] | None = None
    restored_kw: float | None = None
    cost: float | None = None
    fired: list[str] = []
    not_fired: list[str] = []
    warnings: list[str] = []
    error: str | None = None


class Scenario(Strict):
    name: str
    case: str | dict[str, Any] | None = None
    faults: list[dict[str, Any]] | None = None
    settings: dict[str, Any] = {}
    disable: list[str] = []
    expect: Expected


class ScenarioFile(Strict):
    case: str | dict[str, Any] | None = None
    scenarios: Annotated[list[Scenario], Field(min_length=1)]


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
    rulebase: RuleBase
    failures: list[str] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)

    def run(self) -> None:
        expect = self.scenario.expect
        try:
            plan = Planner(self.study, self.scenario.faults, self.rulebase, observers=[self.tally]).run()
        except (RuleError, UnsafePlanError) as error:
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


def files_named(paths: Iterable[str]) -> tuple[list[Path], list[str]]:
    """The scenario files and the rule files that these paths name. A rule file brings the scenarios beside it."""
    scenario_files, rule_files = [], []
    for path in map(Path, paths):
        if path.is_dir():
            if not (found := sorted(path.glob(f"*{SUFFIX}"))):
                raise InputError(f"{path}: holds no file named *{SUFFIX}")
            scenario_files += found
        elif path.suffix == ".py":
            rule_files.append(str(path))
            scenario_files.append(scenarios_beside(path))
        else:
            scenario_files.append(path)
    return list(dict.fromkeys(scenario_files)), rule_files


def load_trials(paths: Iterable[Path], rulebase: RuleBase, rules: Iterable[str], disable: Iterable[str]) -> list[Trial]:
    """Raises `InputError` with the problems of every file. `rulebase` is what `rules` and `disable` make."""
    trials: list[Trial] = []
    problems: list[str] = []
    cases: dict[str, Case] = {}
    for path in paths:
        try:
            document = _read(path)
        except InputError as error:
            problems += error.problems
            continue
        for scenario in document.scenarios:
            try:
                study = Study(_case(scenario.case or document.case, path.parent, cases), scenario.settings)
                own = load_rules(rules, [*disable, *scenario.disable]) if scenario.disable else rulebase
                if found := list(_misnamed(scenario.expect, study, own)):
                    raise InputError(found)
                checked_faults(study.network, scenario.faults)
                trials.append(Trial(str(path), scenario, study, own))
            except InputError as error:
                problems += [f"{path}: scenario {scenario.name!r}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(problems)
    return trials


def coverage(trials: Iterable[Trial], rulebase: RuleBase) -> list[dict[str, Any]]:
    """For each rule, how often it fired and in how many scenarios."""
    tallies = [trial.tally.by_place for trial in trials]
    rows = []
    for rule in rulebase.productions:
        counts = [tally[rule.name, rule.file, rule.line] for tally in tallies]
        place = {"name": rule.name, "file": rule.file, "line": rule.line, "built_in": is_built_in(rule.file)}
        rows.append({**place, "firings": sum(counts), "scenarios": sum(map(bool, counts))})
    return rows


def coverage_text(rows: list[dict[str, Any]]) -> str:
    """The user's rules that never fired are named; if there are no such rules, the built-in ones are."""
    own, built_in = ([row for row in rows if row["built_in"] == wanted] for wanted in (False, True))
    parts = [
        f"{sum(bool(row['firings']) for row in group)} of {len(group)} {title}"
        for group, title in ((own, "local rules"), (built_in, "built-in rules"))
        if group
    ]
    missed = (row for row in own or built_in if not row["firings"])
    lines = [f"  never fired: {row['name']} ({short_path(row['file'])}:{row['line']})" for row in missed]
    return "\n".join([f"Coverage: {' and '.join(parts)} fired.", *lines])


def steps_of(plan: Plan) -> list[str]:
    return [f"{step.action} {step.switch}" for step in plan.steps]


def operations_of(plan: Plan) -> list[str]:
    """The steps that restore supply: all but those that trip, isolate and reclose."""
    isolating = {step.switch for step in plan.steps if step.action in ("trip", "tag")}
    return [f"{step.action} {step.switch}" for step in plan.steps if step.switch not in isolating]


def _read(path: Path) -> ScenarioFile:
    document, repeated = parse_json(read_text(path)[0], str(path))
    problems = [f"{path}: {_place(place)}: {text}" for place, text in repeated]
    try:
        parsed = ScenarioFile.model_validate(document)
    except ValidationError as error:
        problems += [f"{path}: {_place(problem['loc'])}: {_describe(problem)}" for problem in error.errors()]
    if problems:
        raise InputError(problems)
    return parsed


def _place(location: Iterable[str | int]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location).lstrip(".") or "the file"


def _describe(problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    if problem["type"] == "extra_forbidden":
        if location[-1] == "rules":
            return "a scenario file is data and loads no code; name rule files on the command line"
        model = ScenarioFile if len(location) == 1 else Scenario if len(location) == 3 else Expected
        return f"unknown key{suggestion(location[-1], model.model_fields)}"
    if problem["type"] == "string_pattern_mismatch":
        return f'{problem["input"]!r} is not an action and a switch, such as "close T1"'
    text = "must be an object" if problem["type"] == "model_type" else problem["msg"]
    return text[0].lower() + text[1:]


def _case(source: str | dict[str, Any] | None, folder: Path, loaded: dict[str, Case]) -> Case:
    if source is None:
        raise InputError('no "case" is given, here or at the top of the file')
    if not isinstance(source, str):
        return load_case(source)
    path = str(folder / source)
    if path not in loaded:
        loaded[path] = load_case(path)
    return loaded[path]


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
