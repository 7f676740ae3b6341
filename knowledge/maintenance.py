"""Planned outages: the block is found as for a fault, but nothing trips, and load is moved before it is isolated."""

import numpy as np
from experta import AS, MATCH, NOT, L, Rule

from expert.restoration.facts import Isolated
from expert.restoration.faults import isolation
from expert.restoration.outage import Outage
from expert.restoration.situations.facts import Resting, Work
from expert.restoration.situations.passage import Passage
from expert.rules import (
    Bus,
    Candidate,
    Fault,
    Goal,
    Link,
    Notice,
    Rules,
    Salience,
    State,
    Step,
    Switching,
    Terminal,
)
from expert.shell.facts import fields_of
from knowledge.isolation import UNSWITCHED_END

BEFORE_FAULT_BOUNDARY = Salience.OPEN_BOUNDARY + 50
BEFORE_FAULT_ORDER = Salience.BEGIN + 50
IN_SERVICE = L("closed") | L("open") | L("tripped")


class Maintenance(Rules):
    @Rule(
        Goal(name="ISOLA"),
        Work(bus=MATCH.id),
        AS.bus << Bus(id=MATCH.id, state="supplied"),
        salience=Salience.SPREAD_FAULT,
    )
    def OBRA_BARRA(self, bus: Bus) -> None:
        """A bus to be worked on goes out of service, like a faulted one, with all that no switch parts from it."""
        self.modify(bus, state="faulted")
        self.because("work is planned at bus {id}")

    @Rule(
        Goal(name="ISOLA"),
        Work(link=MATCH.link),
        UNSWITCHED_END,
        AS.bus << Bus(id=MATCH.id, state="supplied"),
        salience=Salience.SPREAD_FAULT,
    )
    def OBRA_LIGACAO(self, bus: Bus) -> None:
        """Work on a link takes out each end that no switch parts from it."""
        self.modify(bus, state="faulted")
        self.because("no switch lies between the work on link {link} and bus {id}")

    @Rule(
        Goal(name="ISOLA"),
        Work(link=MATCH.id),
        AS.link << Link(id=MATCH.id, at="both", operable=True, state=MATCH.state & IN_SERVICE),
        salience=BEFORE_FAULT_BOUNDARY,
    )
    def RETIRA_LIGACAO(self, link: Link) -> None:
        """A link with a switch at each end is taken out alone."""
        self._take_out(link)
        self.because("work is planned on link {id}: open and tag both ends")

    @Rule(
        Goal(name="ISOLA"),
        Work(),
        NOT(Fault()),
        Bus(id=MATCH.bus, state="faulted"),
        Terminal(bus=MATCH.bus, link=MATCH.id, other=MATCH.far),
        AS.switch << Link(id=MATCH.id, operable=True, state=IN_SERVICE),
        NOT(Bus(id=MATCH.far, state="faulted")),
        salience=BEFORE_FAULT_BOUNDARY,
    )
    def DELIMITA_OBRA(self, switch: Link) -> None:
        """Each switch at the edge of the block ends open and tagged, but only once the load has been moved."""
        self._take_out(switch)
        self.because("{id} touches bus {bus}, which is taken out for the work")

    @Rule(Goal(name="REDUZ"), Work(), Isolated(outage=MATCH.outage), NOT(Notice(about="work")))
    def AVISA_OBRA(self, outage: Outage) -> None:
        """Switching does not make a block safe to touch, and its own load is off for as long as the work lasts."""
        block, _ = isolation(outage.network, map(fields_of, self.find(Work)))
        load_kw = outage.load_kw(np.array(sorted(block), int))
        self.declare(Notice(about="work"))
        self.because(
            "After the last step, prove the block dead and earth it before work begins"
            + ". Its own {load_kw:.0f} kW has no supply until the work ends" * bool(load_kw.mode),
            load_kw=load_kw,
        )

    @Rule(Goal(name="ORDENA"), Work(), NOT(Fault()), Candidate(switching=MATCH.final), salience=BEFORE_FAULT_ORDER)
    def INICIA_OBRA(self, final: Switching) -> None:
        """Order the plan from the network as it is, with the block still live. A fault, though, cannot wait."""
        resting = [bus for fact in self.find(Resting) for bus in fact["buses"]]
        passage = Passage.between(final.space, self.study.normal, final.layout, resting)
        self.declare(State(switching=passage, settled=False))
        self.achieve("MANOBRA")
        self.because("nothing has tripped, so the load is moved first")

    def _take_out(self, switch: Link) -> None:
        """Beside a fault, the block is isolated at once, with the fault."""
        opening, tagging = ("open", "tag") if self.find(Fault) else ("isolate", "secure")
        self.modify(switch, state="tagged")
        if switch["state"] == "closed":
            self.declare(Step(phase=opening, action="open", switch=switch["id"]))
        self.declare(Step(phase=tagging, action="tag", switch=switch["id"]))
