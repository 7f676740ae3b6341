"""Explains a saved result or trace: in full if its run can be repeated exactly, or else from the record alone."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from expert.errors import ExpertError, InputError
from expert.formats import load_case
from expert.grid.case import Case
from expert.restoration.budget import default_nodes
from expert.restoration.explain import Explanation, explain, subject
from expert.restoration.explain.archive import Archive, read_archive
from expert.restoration.explain.chain import Cause
from expert.restoration.explain.inquiry import RESTORING
from expert.restoration.explain.records import Record
from expert.restoration.explain.switches import in_the_plan
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.provenance import provenance
from expert.restoration.rulebase import load_rules
from expert.restoration.situations.situation import Situation
from expert.restoration.study import Study
from expert.shell.rulebase import Source


class _Changed(Exception):
    """The run cannot be repeated. Its arguments say why."""


def explain_saved(
    path: str | os.PathLike[str],
    switch: str | None = None,
    *,
    bus: str | None = None,
    case: Case | None = None,
    rules: Iterable[Source] = (),
) -> Explanation:
    """As `explain`, for a file from `--json` or `--trace`.

    The case is read from where the file says, unless it is given. Rule files are never loaded on a file's word: pass
    them as `rules`. If the case or the rules have changed, the answer's `warnings` say so.
    """
    if (switch is None) == (bus is None):
        raise InputError("name one switch or one bus to explain")
    archive = read_archive(Path(path))
    try:
        case = case or _find_case(archive.result["made_with"]["case"]["path"], Path(path))
        answer = explain(_repeat(archive.result, case, rules), switch, bus=bus)
    except _Changed as changes:
        answer = _bus(archive, bus) if bus is not None else _switch(archive, str(switch))
        if case and answer.verdict == "unknown":
            subject(Study(case).network, switch, bus)
        answer.warnings += [*changes.args, f"This answer is from {path} alone; nothing was worked out again."]
    answer.made_with = archive.result["made_with"]
    return answer


def _find_case(name: str | None, saved: Path) -> Case:
    places = [Path(name), saved.parent / name, saved.parent / Path(name).name] if name else []
    place = next((place for place in places if os.path.isfile(place) or os.path.isdir(place)), None)
    if place is None:
        raise _Changed(f"The case{f' {name}' if name else ''} was not found; name it with --case.")
    try:
        return load_case(place)
    except InputError as error:
        raise _Changed(f"The case can no longer be read: {error.problems[0]}") from None


def _repeat(result: Record, case: Case, rules: Iterable[Source]) -> Plan:
    then, search = result["made_with"], result["search"]
    if result.get("kind", RESTORING[0]) not in RESTORING:
        raise _Changed("Only a restoration or a planned outage can be solved again.")
    rulebase = load_rules(rules)
    if disabled := [name for name in then["rules"]["disabled"] if name in rulebase.names]:
        rulebase = load_rules(rules, disabled)
    try:
        study = Study(case, then["settings"])
    except InputError as error:
        raise _Changed(f"The run can no longer be set up: {error.problems[0]}") from None
    now = provenance(study, rulebase)
    if changes := list(_changes(then, now)):
        raise _Changed(*changes)
    # The search depends on its count of nodes alone, so a run that went by the clock can be repeated too.
    nodes = max(search["nodes"] + 1, study.settings.max_nodes or default_nodes(study))
    if search["stopped_by"]:
        nodes = max(search["nodes"], 1)
    try:
        study = Study(case, then["settings"] | {"max_nodes": nodes})
        plan = Planner(
            study, result["faults"], rulebase, situation=Situation.from_dict(result.get("situation", {}))
        ).run()
    except ExpertError:
        plan = None
    if plan is None or _course(plan.to_dict()) != _course(result):
        version = f" It was made by version {then['version']}, and this is {now['version']}."
        raise _Changed(
            "Repeating the run does not give the saved plan." + version * (then["version"] != now["version"])
        )
    return plan


def _course(result: Record) -> object:
    """The steps; and the work of a search that ended by itself, which tells if it had other facts to start from."""
    steps = [(step["action"], step["switch"], step["rule"], step["reason"]) for step in result["steps"]]
    return steps, None if result["search"]["stopped_by"] else result["search"]["rules_fired"]


def _changes(then: Record, now: Record) -> Iterator[str]:
    if then["case"]["digest"] != now["case"]["digest"]:
        yield f"The case {now['case']['path'] or now['case']['name']} has changed since this plan was made."
    if then["rules"]["built_in"] != now["rules"]["built_in"]:
        yield f"The built-in rules have changed since this plan was made, by version {then['version']}."
    old, new = ({file["digest"]: file["name"] for file in side["rules"]["files"]} for side in (then, now))
    for digest, name in old.items():
        if digest not in new and name in new.values():
            yield f"The rule file {name} has changed since this plan was made."
        elif digest not in new:
            yield f"This plan was made with the rule file {name}; name it with --rules."
    for digest, name in new.items():
        if digest not in old and name not in old.values():
            yield f"This plan was made without the rule file {name}."


def _switch(archive: Archive, switch: str) -> Explanation:
    answer = in_the_plan(switch, archive.result["steps"])
    if answer is None:
        answer = Explanation("switch", switch, "unknown", f"No step of the saved plan names {switch}.")
        _ground(answer, archive, _authors(archive, "Forbidden", switch=switch))
        if answer.chain:
            answer.verdict = "forbidden"
        else:
            answer.notes.append("To say why not takes the case and the rules as they were.")
        return answer
    numbers = {step["number"] for step in answer.steps}
    _ground(answer, archive, (n for step, n in enumerate(archive.step_firings, 1) if n and step in numbers))
    if not answer.chain:
        causes = (Cause(None, step["rule"], step["reason"]) for step in answer.steps)
        answer.chain = list(dict.fromkeys(causes))
        answer.notes.append("A result holds only the last rule behind each step; a trace holds the whole chain.")
    return answer


def _bus(archive: Archive, bus: str) -> Explanation:
    obstacle = next((obstacle for obstacle in archive.result["obstacles"] if bus in obstacle["buses"]), None)
    if bus in archive.result["faulted_buses"]:
        answer = Explanation("bus", bus, "faulted", f"Bus {bus} stays dead: it is in the isolated block.")
    elif obstacle:
        answer = Explanation("bus", bus, obstacle["kind"], f"Bus {bus} stays dead: {obstacle['reason']}.")
    else:
        return Explanation("bus", bus, "unknown", f"The saved plan does not list bus {bus} as dead.")
    _ground(answer, archive, _authors(archive, "Bus", id=bus))
    return answer


def _ground(answer: Explanation, archive: Archive, ends: Iterable[int]) -> None:
    answer.rest_on(archive.firings, ends, {step["switch"] for step in archive.result["steps"]})


def _authors(archive: Archive, kind: str, **fields: str) -> list[int]:
    return [
        number
        for number, firing in archive.firings.items()
        if any(fact["kind"] == kind and fields.items() <= fact["fields"].items() for fact in firing["declared"])
    ][:1]
