"""The engine that rules run in: experta's, with goals, vetoes, reasons and a trail to backtrack on."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from experta import Fact, InitialFact, KnowledgeEngine

from expert.errors import ExpertError, InputError, RuleError
from expert.shell.agenda import Agenda, TotalOrder
from expert.shell.facts import Goal, changed
from expert.shell.matcher import IndexedMatcher
from expert.shell.memory import Delta, Memory, Table, toggle
from expert.shell.production import Activation
from expert.shell.trace import Firing, Observer
from expert.shell.watchdog import WATCHDOG, Overrun

if TYPE_CHECKING:
    from expert.shell.rulebase import RuleBase
    from expert.shell.search import Search

F = TypeVar("F", bound=Fact)
FIRINGS_WITHOUT_CHOICE = 20_000  # and ten for each given fact; more than this is taken for a loop
FACTS_IN_ONE_FIRING = 200_000  # likewise
GIVEN_FACTS_A_SECOND = 10_000  # each so many add a second to `max_firing_s`


class Mark(NamedTuple):
    """A point on the trail. Marks form a tree, and the engine can go from any one to any other."""

    parent: Mark | None
    depth: int
    delta: Delta
    agenda: tuple[Activation, ...]
    goals: tuple[Goal, ...]
    value: Any
    firing: Firing | None
    vetoed: Firing | None


class Engine(KnowledgeEngine):
    """Derive classes of rules from this one, and get engines from a `RuleBase`."""

    __matcher__ = IndexedMatcher
    __strategy__ = TotalOrder
    max_firing_s: float = 15  # of CPU time; an action that needs more is taken for a loop
    rulebase: RuleBase
    goals: tuple[Goal, ...]
    value: Any
    vetoed: Firing | None

    def __init__(self) -> None:
        if not hasattr(self, "rulebase"):
            raise RuleError(f"get an engine from RuleBase({type(self).__name__}).engine(), which checks the rules")
        super().__init__()
        self.observers: list[Observer] = []
        self.search: Search | None = None
        self.rules_fired = 0

    # What a rule's action calls

    def declare(self, *facts: Fact) -> Any:
        """Add facts. Returns the last, or None if its like was already there."""
        declared = None
        for fact in facts:
            declared = self._declare(self._checked(fact), self._acting)
        return declared

    def redeclare(self, fact: Fact) -> Any:
        """Add a fact from another branch of the search again, with the author that it had there."""
        return self._declare(changed(fact, {}), getattr(fact, "author", None))

    def retract(self, fact: Fact | int) -> None:
        fact = self.facts[fact] if isinstance(fact, int) else fact
        self.facts.retract(fact)
        if self._acting:
            self._acting.retracted.append(fact)

    def modify(self, fact: F, /, **changes: Any) -> F:
        """Replace a fact by a changed copy, which is returned. If the copy is invalid, the fact stays."""
        copy = self._checked(changed(fact, dict(self._get_real_modifiers(**changes))))
        hash(tuple(copy.values()))  # an unhashable value must fail now, not after the retraction
        self.retract(fact)
        declared = self._declare(copy, self._acting)
        if self.goals and fact is self.goals[0] and declared is not None:
            self.goals = (declared, *self.goals[1:])
        return declared

    def find(self, kind: type[F], /, **fields: Any) -> list[F]:
        """The facts of a kind with these field values, oldest first."""
        found = self.facts.lookup(kind, tuple(fields), tuple(fields.values()))
        return sorted(found, key=lambda fact: fact["__factid__"])

    def because(self, template: str, /, **values: Any) -> None:
        """Give this firing's reason. `{names}` stand for the rule's variables, or for `values`."""
        if self._acting:
            self._acting.template, self._acting.values = template, values

    def veto(self, template: str | None = None, /, **values: Any) -> None:
        """End this branch of the search. The reason is written as for `because`."""
        if not self._acting:
            raise RuleError("only a rule's action can veto")
        if template is not None:
            self.because(template, **values)
        self._acting.vetoes = True
        self.vetoed = self._acting

    def pursue(self, *goals: Goal | str) -> None:
        """Raise sub-goals, to be met in this order before the present goal is taken up again."""
        self._set_goals(goals, self.goals)

    def achieve(self, *then: Goal | str) -> None:
        """The present goal is met; `then` come next. With no goal left, the state is a solution."""
        self._set_goals(then, self.goals[1:])

    def appraise(self, value: Any) -> None:
        """Set the value by which the search compares this state, if it turns out to be a solution."""
        self.value = value

    def demand_improvement(self, value: Any) -> None:
        """Veto unless this value beats the best solution so far, and let the search prune by bounds from now on."""
        if self.search:
            objective = self.search.objective
            objective.prunes = True
            if not objective.admits(value):
                self.veto("{value} is no better than {best}", value=value, best=objective.best)

    def visit_once(self, state: Hashable) -> None:
        """Veto if the search has been in this state before."""
        if self.search:
            if state in self.search.visited:
                self.veto("the search has been here before")
            self.search.visited.add(state)

    def halt(self) -> None:
        """End `run` after this firing. Refused in a search, which would go on with its constraints unchecked."""
        if self.search and self._acting:
            raise RuntimeError("halt() cannot end a search; use veto() or achieve()")
        super().halt()

    # What a search, or a test, calls

    def reset(self, *facts: Fact, goals: Iterable[Goal | str] = (), tables: Iterable[Table] = ()) -> None:
        """Start afresh from these facts and those of the rule base's `DefFacts`."""
        self.facts: Memory = Memory(tables)
        self.goals = ()
        self.value = None
        self.last_firing: Firing | None = None
        self.vetoed = self.search = None
        self._acting: Firing | None = None
        self._mark: Mark | None = None
        self.declare(InitialFact(), *self.rulebase.initial_facts(self), *facts)
        self.pursue(*([goals] if isinstance(goals, str | Goal) else goals))
        given = len(self.facts) + sum(table.length for table in self.facts.tables.values())
        self._patience, self._most_facts = FIRINGS_WITHOUT_CHOICE + 10 * given, FACTS_IN_ONE_FIRING + 10 * given
        self._limit_s = self.max_firing_s + given // GIVEN_FACTS_A_SECOND
        self.facts.unmatched.clear()
        self.agenda: Agenda = Agenda(self.facts, self.matcher.everything())

    def run(self, steps: float = inf) -> None:
        """Fire deductions and constraints until none is left or one vetoes. Moves are left to a search."""
        self.running, fired = True, 0
        while self.running and fired < steps and not self.vetoed:
            self.update_agenda()
            activation = self.agenda.get_next()
            if activation is None:
                break
            fired += 1
            if fired > self._patience:
                raise self._endless(activation)
            self.fire(activation)
        self.running = False

    def update_agenda(self) -> None:
        if self.facts.unmatched:
            self.strategy.update_agenda(self.agenda, *self.get_activations())

    def fire(self, activation: Activation) -> Firing:
        for observer in self.observers:
            observer.will_fire(self, activation)
        self.rules_fired += 1
        firing = self._acting = self.last_firing = Firing(self.rules_fired, activation, self.last_firing)
        try:
            WATCHDOG.act(self, firing, self._limit_s)
        except Overrun as error:
            too_many = len(firing.declared) > self._most_facts
            if not (firing.overran or too_many):
                raise  # meant for a rule that runs this engine inside its action
            limit = f"declaring {self._most_facts} facts" if too_many else f"more than {self._limit_s:g} s"
            raise activation.rule.failure(f"does not return: stopped after {limit}", activation.facts, error) from None
        except (Exception, SystemExit) as error:
            if isinstance(error, ExpertError) and not isinstance(error, InputError):
                raise
            raise activation.rule.failure("raised", activation.facts, error) from error
        finally:
            self._acting = None
        for observer in self.observers:
            observer.fired(firing)
        return firing

    def mark(self) -> Mark:
        """Remember the present state."""
        self.update_agenda()
        parent, delta, self.facts.unmarked = self._mark, self.facts.unmarked, {}
        depth, agenda = parent.depth + 1 if parent else 0, tuple(self.agenda.activations)
        self._mark = Mark(parent, depth, delta, agenda, self.goals, self.value, self.last_firing, self.vetoed)
        return self._mark

    def return_to(self, mark: Mark) -> None:
        """Restore working memory, agenda and goals, by undoing and redoing only what differs."""
        undo, redo = [self.facts.unmarked], []
        here: Any = self._mark
        there: Any = mark
        while here is not there:
            if here is None or there is None:
                raise InputError("this state is from another engine, or from before a reset()")
            if here.depth >= there.depth:
                undo.append(here.delta)
                here = here.parent
            else:
                redo.append(there.delta)
                there = there.parent
        net: Delta = {}
        for forwards, deltas in ((False, undo), (True, reversed(redo))):
            for delta in deltas:
                for fact_id, (fact, came) in delta.items():
                    toggle(net, fact_id, (fact, came == forwards))
        # Removals go first, since a fact that returns may be the like of one that leaves.
        for arriving in (False, True):
            for fact_id, (fact, present) in net.items():
                if present == arriving:
                    self.facts.put(fact_id, fact, present)
        self.facts.unmarked, self.facts.unmatched = {}, {}
        self.agenda, self._mark = Agenda(self.facts, mark.agenda), mark
        self.goals, self.value, self.last_firing, self.vetoed = mark.goals, mark.value, mark.firing, mark.vetoed

    def get_rules(self) -> list[Any]:
        return [production.rule for production in self.rulebase.productions]

    @staticmethod
    def _checked(fact: Fact) -> Fact:
        if not isinstance(fact, Fact):
            raise TypeError(f"{fact!r} is not a fact")
        if "__factid__" in fact or "__bind__" in fact:
            fact = changed(fact, {})
        fact.validate()
        return fact

    def _declare(self, fact: Fact, author: Firing | None) -> Any:
        if self.facts.declare(fact) is None:
            return None
        fact.author = author
        if self._acting:
            self._acting.declared.append(fact)
            if len(self._acting.declared) > self._most_facts:
                raise Overrun  # before the loop has filled the memory
        return fact

    def _set_goals(self, new: Iterable[Goal | str], waiting: tuple[Goal, ...]) -> None:
        raised = [Goal(name=goal) if isinstance(goal, str) else changed(goal, {}) for goal in new]
        for goal in raised:
            goal.author = self._acting
        if self.goals and self.facts.holds(self.goals[0]["__factid__"]):
            self.retract(self.goals[0])
        first, *rest = (*raised, *waiting) or (None,)
        self.goals = () if first is None else (self.redeclare(first) or self.find(Goal, **first.as_dict())[0], *rest)

    def _endless(self, activation: Activation) -> RuleError:
        recent, firing = set(), self.last_firing
        for _ in range(100):
            if firing:
                recent.add(firing.rule)
                firing = firing.previous
        others = ", ".join(sorted(recent - {activation.rule.name}))
        what = f"loops for ever{others and f', with {others}'}: {self._patience} firings with no choice point"
        return activation.rule.failure(what, activation.facts)
