"""`expert-restore rules`: the workbench for those who edit rules."""

import json
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import click

from expert.cli import options
from expert.cli.request import Request, request_options
from expert.errors import InputError, suggestion
from expert.formats import load_case
from expert.grid.network import Network
from expert.report.terminal import printable
from expert.restoration.faults import checked_faults
from expert.restoration.rulebase import RULE_SETS, load_rules
from expert.sweep.faults import distinct_faults
from expert.words import counted
from expert.workbench import catalogue, scenarios
from expert.workbench.check import check_rules
from expert.workbench.debugger import Debugger, Reply
from expert.workbench.diagnosis import ClosestCall
from expert.workbench.diff import Differ, diff_text, load_both
from expert.workbench.samples import sample
from expert.workbench.scaffold import start_rule_file

FORMAT = 1  # of what --json prints
rule_set_option = click.option(
    "--rule-set", type=click.Choice(list(RULE_SETS)), help="Which built-in rules to use; by default, restoration."
)


def show(text: str) -> None:
    click.echo("\n".join(map(printable, text.split("\n"))))


@click.group()
def rules() -> None:
    """Write, check, test, compare and debug rules."""


@rules.command(short_help="Start a rule file, with a test.")
@click.argument("name", metavar="FILE")
def new(name: str) -> None:
    """Start a rule file, with a test that passes and a small case to try it on."""
    files = start_rule_file(name)
    show(f"Wrote {', '.join(map(str, files))}. Now try:")
    show(f"  expert-restore rules test {shlex.quote(str(files[0]))}")


@rules.command("list", short_help="List the rules in force, or the facts.")
@click.argument("names", nargs=-1, metavar="[NAME]...")
@options.rule_options
@rule_set_option
@click.option("--facts", is_flag=True, help="List the kinds of fact and their fields instead.")
@click.option("--markdown", is_flag=True, help="Print the catalogue of rules and facts as a page.")
@options.json_option
def list_rules(
    names: tuple[str, ...],
    rule_paths: tuple[str, ...],
    disable: tuple[str, ...],
    rule_set: str | None,
    facts: bool,
    markdown: bool,
    as_json: bool,
) -> None:
    """List the rules in force, or print the source of those named."""
    if markdown and (names or facts or as_json):
        raise InputError("--markdown prints the whole catalogue; it does not go with names, --facts or --json")
    is_whole = (markdown or names) and not (rule_set or rule_paths or disable)
    chosen = RULE_SETS if is_whole else [rule_set or "restoration"]
    bases = {title: load_rules(rule_paths, disable, RULE_SETS[title]) for title in chosen}
    if markdown:
        click.echo(catalogue.markdown(bases))
        return
    entries: list[Any] = [rule for title, base in bases.items() for rule in catalogue.rule_entries(base, title)]
    kinds = catalogue.fact_entries(bases.values())
    facts = facts or (bool(names) and {*names} <= {kind.name for kind in kinds} - {rule.name for rule in entries})
    what, entries = ("fact", kinds) if facts else ("rule", entries)
    known = [entry.name for entry in entries]
    if unknown := [name for name in names if name not in known]:
        hints = (suggestion(n, known) or suggestion(n.upper(), known) or "; a file goes after --rules" for n in unknown)
        raise InputError(f"no {what} is named {name!r}{hint}" for name, hint in zip(unknown, hints, strict=True))
    entries = [entry for entry in entries if not names or entry.name in names]
    if as_json:
        click.echo(
            json.dumps({"format": FORMAT, f"{what}s": [asdict(entry) for entry in entries]}, indent=1, default=repr)
        )
    elif facts:
        show(catalogue.facts_text(entries))
    elif names:
        sources = (f"# {rule.file}:{rule.line}\n{catalogue.source_of(rule)}" for rule in entries)
        show("\n\n".join(dict.fromkeys(sources)).expandtabs(4))
    else:
        show(f"{catalogue.rules_text(entries)}\n\n{catalogue.changes_text(*bases.values())}")


@rules.command(short_help="Find the mistakes in rule files.")
@click.argument("paths", nargs=-1, metavar="[FILE]...")
@options.rule_options
@click.option("--case", "case_path", metavar="CASE", help="Also look for ids, names and attributes that it lacks.")
@rule_set_option
@options.json_option
def check(
    paths: tuple[str, ...],
    rule_paths: tuple[str, ...],
    disable: tuple[str, ...],
    case_path: str | None,
    rule_set: str | None,
    as_json: bool,
) -> None:
    """Find the mistakes in rule files without planning; with no file, check the built-in rules.

    The exit status is 1 if there is an error.
    """
    case = None if case_path is None else load_case(case_path)
    findings = check_rules([*rule_paths, *paths], disable, rule_set or "restoration", case)
    counts = {level: sum(f.severity == level for f in findings) for level in ("error", "warning", "note")}
    if as_json:
        options.echo_json(
            {"format": FORMAT, "ok": not counts["error"], "findings": [asdict(finding) for finding in findings]}
        )
    else:
        summary = ", ".join(counted(count, level) for level, count in counts.items() if count)
        show("\n".join([*map(str, findings), f"{summary or 'No problems found'}."]))
    sys.exit(1 if counts["error"] else 0)


@rules.command()
@click.argument("paths", nargs=-1, metavar="[FILE]...")
@options.rule_options
@options.settings_option
@click.option("--coverage", "in_full", is_flag=True, help="Show how often each rule fired.")
@options.json_option
def test(
    paths: tuple[str, ...],
    rule_paths: tuple[str, ...],
    disable: tuple[str, ...],
    settings: dict[str, Any],
    in_full: bool,
    as_json: bool,
) -> None:
    """Run scenarios, and tell which rules they fire.

    FILE is a rule file NAME.py, which is tested on its own by NAME.scenarios.json; a scenario file; or a folder of
    both. With none, the scenarios of the built-in rules are run. --rules, --disable and --set hold for every scenario.
    The exit status is 1 if one fails.
    """
    files = scenarios.files_named(paths or [str(sample("built-in.scenarios.json"))])
    trials = scenarios.load_trials(files, rule_paths, disable, settings)
    for trial in trials:
        trial.run()
        if not as_json:
            where = f" ({trial.file})" if len(files) > 1 else ""
            heading = f"{'FAIL' if trial.failures else 'ok  '}  {trial.scenario.name}{where}"
            show("\n      ".join([heading, *trial.failures]))
    failed, coverage = sum(bool(trial.failures) for trial in trials), scenarios.coverage(trials)
    if as_json:
        results = [{"file": t.file, "name": t.scenario.name, "failures": t.failures} for t in trials]
        options.echo_json({"format": FORMAT, "ok": not failed, "scenarios": results, "coverage": coverage})
    else:
        if in_full:
            show(f"\n{scenarios.coverage_table(coverage)}\n")
        show(f"{len(trials) - failed} passed, {failed} failed.")
        show(scenarios.coverage_text(coverage, of_built_in=not (paths or rule_paths)))
    sys.exit(1 if failed else 0)


@rules.command(short_help="Show which plans a change of rules alters, and why.")
@options.case_argument
@options.rule_options
@click.option("--base-rules", multiple=True, metavar="PATH", help="A rule file of the side to compare with.")
@click.option("--base-disable", multiple=True, metavar="RULE", help="Leave a rule out of that side.")
@options.fault_options
@options.settings_option
@options.json_option
def diff(
    case_path: str,
    rule_paths: tuple[str, ...],
    disable: tuple[str, ...],
    base_rules: tuple[str, ...],
    base_disable: tuple[str, ...],
    fault_buses: tuple[str, ...],
    fault_links: tuple[str, ...],
    settings: dict[str, Any],
    as_json: bool,
) -> None:
    """Plan every fault of a case with two rule bases; show which plans change, and which rule changed them.

    Each side is the built-in rules with its own files laid over them. Faults given here are tried one at a time, in
    place of all. The exit status is 1 if the new rules fail on a fault.
    """
    if not (rule_paths or disable or base_rules or base_disable):
        raise InputError("there is nothing to compare; give --rules or --disable")
    case, given = load_case(case_path), options.given_faults(fault_buses, fault_links)
    faults = checked_faults(Network.of(case), given) if given else distinct_faults(case)
    differ = Differ(case, settings, *load_both(base_rules, base_disable, rule_paths, disable))
    with click.progressbar(faults, show_pos=True, file=sys.stderr, hidden=not sys.stderr.isatty()) as progress:
        comparisons = [differ.compare(fault) for fault in progress]
    if as_json:
        results = [{**asdict(each), "changed": each.changed, "difference": each.difference} for each in comparisons]
        options.echo_json({"format": FORMAT, "changed": sum(each.changed for each in comparisons), "results": results})
    else:
        show(diff_text(comparisons))
    sys.exit(1 if any(each.after.error for each in comparisons) else 0)


@rules.command("why-not", short_help="Tell which condition keeps a rule from firing.")
@request_options
@click.argument("rule")
@click.argument("assignments", nargs=-1, metavar="[VARIABLE=VALUE]...")
@options.json_option
def why_not(request: Request, rule: str, assignments: tuple[str, ...], as_json: bool) -> None:
    """Make a plan, and tell which condition kept a rule from firing when it came closest."""
    watch = ClosestCall(rule, assignments)
    request.planner(observers=[watch]).run()
    first, closest = watch.first, watch.closest()
    if as_json:
        nearest = [{**asdict(diagnosis), "moment": moment} for diagnosis, moment in closest]
        options.echo_json(
            {"format": FORMAT, "firings": watch.firings, "first": first and first.reason, "rules": nearest}
        )
    elif first:
        show(f"{rule} fired {counted(watch.firings, 'time')}, first as #{first.number}: {first.reason}")
    else:
        show("\n\n".join(f"It never fired, and came closest {moment}:\n{diagnosis}" for diagnosis, moment in closest))


@rules.command(short_help="Step through a run, or stop at a rule.")
@request_options
@click.option("--command", "-c", "commands", multiple=True, metavar="TEXT", help="Run this command, and read no input.")
@click.option("--json", "as_json", is_flag=True, help="Print each answer as one line of JSON.")
def debug(request: Request, commands: tuple[str, ...], as_json: bool) -> None:
    """Step through a run, or stop at a rule, and look at the agenda and the facts.

    Commands come from the terminal, a pipe or -c: step, continue, break, clear, agenda, facts, why-not, path, help and
    quit.
    """

    def reply(answer: Reply) -> None:
        show(json.dumps(answer.data) if as_json else answer.text)

    interactive = not commands and sys.stdin.isatty()
    Debugger(commands or (_typed() if interactive else sys.stdin), reply, forgiving=interactive).run(request.planner)


def _typed() -> Iterator[str]:
    with suppress(ImportError):
        import readline  # noqa: F401  (gives input() its history and editing)
    click.echo("Type help for the commands.", err=True)
    with suppress(EOFError):
        while True:
            yield input("(rules) ")
