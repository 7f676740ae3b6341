"""Stops a run before a rule fires, and answers commands about the state there."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from expert.errors import InputError, RuleError, UnsafePlanError, suggestion
from expert.restoration.planner import Planner
from expert.shell import Engine
from expert.shell.conditions import getter
from expert.shell.production import Activation
from expert.shell.rules import variables
from expert.shell.trace import Firing, Observer, author
from expert.shell.wording import fact_text, values_text
from expert.workbench.catalogue import fact_kinds, short_path
from expert.workbench.diagnosis import Question, by_author, diagnose_now
from expert.workbench.scenarios import operations_of, steps_of
from expert.workbench.wording import brief_fact, change_lines, is_typed_as, long_fact

HELP = """\
step [N]                          fire the next rule, or the next N
continue                          run to a breakpoint, or to the end
break RULE [VARIABLE=VALUE]...    stop before this rule fires
clear                             drop all breakpoints
agenda                            what is ready to fire, in order
facts [KIND [FIELD=VALUE]...]     what the rules have declared, or all facts of one kind
why-not RULE [VARIABLE=VALUE]...  which condition keeps this rule from firing
path                              the goals, and the firings that led here
quit                              leave"""
COMMANDS = ("step", "continue", "break", "clear", "agenda", "facts", "why-not", "path", "quit", "help")


class Reply(NamedTuple):
    text: str
    data: dict[str, Any]  # the same, for a program; "event" tells which kind it is


class Quit(BaseException):
    """Unwinds the run. No rule's `except Exception` can catch it."""


class Debugger(Observer):
    """Takes its commands from an iterator, and ends when that does. If `forgiving`, a bad command is only answered."""

    def __init__(self, commands: Iterable[str], reply: Callable[[Reply], None], forgiving: bool = False) -> None:
        self._commands, self._reply, self._forgiving = iter(commands), reply, forgiving
        self._breakpoints: list[Question] = []
        self._steps: int | None = 0  # firings before the next stop; None runs on
        self._next: Activation | None = None
        self._over = False
        self._engine: Engine

    def run(self, make_planner: Callable[..., Planner]) -> None:
        """`make_planner` takes `observers`. A broken rule is shown, can be looked into, and is then raised."""
        failure = None
        try:
            try:
                planner = make_planner(observers=[self])
                plan = planner.run()
            except (RuleError, UnsafePlanError) as error:
                if not hasattr(self, "_engine"):
                    raise
                failure = error
                self._say("failed", f"The run failed: {error}", error=str(error))
            else:
                self._engine = planner.engine
                self._engine.return_to(planner.best.mark if planner.best else planner.root)
                summary = f"The run is over: {', '.join(operations_of(plan)) or 'isolation only'} ({plan.status})"
                self._say("finished", summary, status=plan.status, steps=steps_of(plan))
            self._next, self._over = None, True
            self._converse()
        except Quit:
            pass
        if failure:
            raise failure

    def will_fire(self, engine: Engine, activation: Activation) -> None:
        self._engine, self._next = engine, activation
        if self._steps == 0 or any(stop.concerns(activation) for stop in self._breakpoints):
            rule, number = activation.rule, engine.rules_fired + 1
            matched = [fact_text(fact) for fact in activation.facts]
            lines = [f"Before #{number} {rule.name}, a {rule.kind} ({short_path(rule.file)}:{rule.line})"]
            for fact, pattern in zip(activation.facts, activation.alternative.patterns, strict=True):
                lines.append(f"  matched {brief_fact(fact, [n for n in pattern.source if n != '__bind__'] or None)}")
            self._say("stopped", *lines, number=number, rule=rule.name, file=rule.file, line=rule.line, matched=matched)
            self._converse()

    def fired(self, firing: Firing) -> None:
        if self._steps:
            self._steps -= 1
            gone, came = ([fact_text(fact) for fact in facts] for facts in (firing.retracted, firing.declared))
            lines = [_firing_text(firing), *(f"  {line}" for line in change_lines(firing.retracted, firing.declared))]
            self._say("fired", *lines, **_firing_data(firing), retracted=gone, declared=came)

    def _converse(self) -> None:
        """Answer commands until one resumes the run."""
        for line in self._commands:
            try:
                if (words := _words(line)) and getattr(self, f"_do_{_command(words[0])}")(words[1:]):
                    return
            except InputError as error:
                if not self._forgiving:
                    raise
                self._say("error", f"error: {error}", error=str(error))
        raise Quit

    def _say(self, event: str, /, *lines: str, **data: Any) -> None:
        self._reply(Reply("\n".join(lines), {"event": event, **data}))

    def _resume(self, steps: int | None) -> bool:
        if self._over:
            self._say("over", "The run is over; its last state can still be looked at")
        self._steps = steps
        return not self._over

    def _do_step(self, words: list[str]) -> bool:
        if len(words) > 1 or (words and not (words[0].isdecimal() and int(words[0]))):
            raise InputError(f"step takes a number of firings, not {' '.join(words)!r}")
        return self._resume(int(words[0]) if words else 1)

    def _do_continue(self, words: list[str]) -> bool:
        _take_nothing("continue", words)
        return self._resume(None)

    def _do_break(self, words: list[str]) -> None:
        self._breakpoints.append(self._question("break", words))
        self._say("breakpoint", f"Will stop before {' '.join(words)}", rule=words[0])

    def _do_clear(self, words: list[str]) -> None:
        _take_nothing("clear", words)
        self._breakpoints.clear()
        self._say("cleared", "No breakpoints")

    def _do_agenda(self, words: list[str]) -> None:
        _take_nothing("agenda", words)
        rows: list[dict[str, Any]] = [
            {"rule": due.rule.name, "kind": due.rule.kind, "salience": due.rule.salience, "variables": _plain(due)}
            for due in self._agenda()
        ]
        lines = [
            "{:>3}. {rule:<20} {kind:<10} {salience:>6}  {}".format(n, values_text(row["variables"]), **row).rstrip()
            for n, row in enumerate(rows, 1)
        ]
        self._say("agenda", *(lines or ["The agenda is empty"]), agenda=rows)

    def _do_facts(self, words: list[str]) -> None:
        memory = self._engine.facts
        facts = list(self._facts_of(words[0], words[1:])) if words else [memory[key] for key in sorted(memory)]
        rows = [{"fact": fact_text(fact), "rule": getattr(author(fact), "rule", None)} for fact in facts]
        lines = [(long_fact if words else brief_fact)(fact) + by_author(fact) for fact in facts]
        self._say("facts", *(lines or ["No such fact"]), facts=rows)

    def _do_why_not(self, words: list[str]) -> None:
        found = diagnose_now(self._engine, self._question("why-not", words), self._agenda())
        self._say("why-not", *map(str, found), rules=[asdict(diagnosis) for diagnosis in found])

    def _do_path(self, words: list[str]) -> None:
        _take_nothing("path", words)
        last, goals = self._engine.last_firing, [goal["name"] for goal in self._engine.goals]
        firings = last.path() if last else []
        lines = [*map(_firing_text, firings), f"Goals: {', then '.join(goals) or 'none left'}"]
        self._say("path", *lines, firings=[_firing_data(firing) for firing in firings], goals=goals)

    def _do_help(self, words: list[str]) -> None:
        self._say("help", HELP, commands=list(COMMANDS))

    def _do_quit(self, words: list[str]) -> None:
        raise Quit

    def _agenda(self) -> list[Activation]:
        # The activation at which the run has stopped is already off the agenda.
        return [self._next, *self._engine.agenda.activations] if self._next else []

    def _question(self, command: str, words: list[str]) -> Question:
        if not words:
            raise InputError(f"{command} needs the name of a rule")
        return Question(self._engine.rulebase, words[0], words[1:])

    def _facts_of(self, name: str, assignments: list[str]) -> Iterator[Any]:
        memory = self._engine.facts
        kinds = {kind.__name__: kind for kind in (*fact_kinds([self._engine.rulebase]), *map(type, memory.values()))}
        if name not in kinds:
            raise InputError(f"there is no kind of fact {name!r}{suggestion(name.title(), kinds)}")
        kind: Any = kinds[name]
        wanted = dict(text.partition("=")[::2] for text in assignments)
        if kind.__fields__ and not getattr(kind, "accepts_any_field", False):
            for field in (field for field in wanted if field.split("__")[0] not in kind.__fields__):
                raise InputError(f"{name} has no field {field!r}{suggestion(field, map(str, kind.__fields__))}")
        for fact in memory.lookup(kind, (), ()):
            if all(is_typed_as(getter(kind, field)(fact), text) for field, text in wanted.items()):
                yield fact


def _words(line: str) -> list[str]:
    try:
        return [] if line.lstrip().startswith("#") else shlex.split(line)
    except ValueError as error:
        raise InputError(f"{line.strip()}: {str(error).lower()}") from None


def _command(word: str) -> str:
    """The first command that begins so: s, c and q are step, continue and quit."""
    for command in COMMANDS:
        if word and command.startswith(word):
            return command.replace("-", "_")
    raise InputError(f"unknown command {word!r}{suggestion(word, COMMANDS) or '; try help'}")


def _take_nothing(command: str, words: list[str]) -> None:
    if words:
        raise InputError(f"{command} takes no argument, but got {' '.join(words)!r}")


def _plain(activation: Activation) -> dict[str, Any]:
    """The variables that tell one activation from another at a glance."""
    return {name: value for name, value in variables(activation.bindings).items() if isinstance(value, str | int)}


def _firing_text(firing: Firing) -> str:
    return f"#{firing.number} {firing.rule}{' vetoes' * firing.vetoes}: {firing.reason}"


def _firing_data(firing: Firing) -> dict[str, Any]:
    return {"number": firing.number, "rule": firing.rule, "reason": firing.reason, "vetoes": firing.vetoes}
