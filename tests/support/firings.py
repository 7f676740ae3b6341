"""Plans a fault on a tiny network, and keeps each firing, on every branch of the search."""

import expert
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.shell.trace import Observer
from tests.support.networks import tiny


class Run(Observer):
    """`faults` are ids with spaces between: of links if they hold a sign, else of buses. `more` goes to `tiny`.

    `kva` rates links and sources by id.
    """

    def __init__(self, drawing, faults="a", settings=None, facts=(), disable=(), kva=None, **more):
        listed = [{"bus" if name.isalnum() else "link": name} for name in faults.split()]
        self.data, self.firings = tiny(drawing, faults=listed, settings=settings or {}, **more), []
        for element in self.data["links"] + self.data["sources"]:
            element |= {"capacity_kva": kva[element["id"]]} if element["id"] in (kva or {}) else {}
        study = Study(expert.load_case(self.data))
        self.plan = Planner(study, None, load_rules(disable=disable), facts=facts, observers=[self]).run()

    def fired(self, firing):
        self.firings.append(firing)

    def of(self, rule):
        assert rule in load_rules().names, "a misspelt rule would always be silent"
        return [firing for firing in self.firings if firing.rule == rule]

    def reasons(self, rule):
        return [firing.reason for firing in self.of(rule)]

    def declared(self, rule, kind, field):
        """One field of each fact of a kind that a rule declared."""
        return [fact[field] for firing in self.of(rule) for fact in firing.declared if isinstance(fact, kind)]

    def steps(self, rule=None):
        """The plan's steps, or those that one rule chose, as "open a/b"."""
        return [f"{step.action} {step.switch}" for step in self.plan.steps if rule in (None, step.rule)]

    @property
    def restoring(self):
        """The steps after isolation."""
        isolating = ("DISPARA", "ISOLA_LIGACAO", "ABRE_NF", "ISOLA_CHAVE", "RELIGA")
        return [text for text, step in zip(self.steps(), self.plan.steps, strict=True) if step.rule not in isolating]
