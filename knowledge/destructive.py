"""The paper's destructive strategy: close the ties on paper, then open one switch at a time until no loop is left."""

from experta import AS, MATCH, NOT, TEST, Rule

from expert.restoration.destructive import Allowance, Mesh, Meshed, PaperTie
from expert.restoration.facts import Examined
from expert.restoration.space import Option
from expert.rules import (
    Flow,
    Forbidden,
    Goal,
    Link,
    Move,
    Operation,
    Prospect,
    Rules,
    Salience,
    State,
    Switching,
    Violation,
)

DESTRUCTIVE = Goal(name="RECONF", strategy="destructive")


class Destructive(Rules):
    @Rule(DESTRUCTIVE, State(switching=MATCH.switching), NOT(Meshed()), salience=Salience.EXAMINE)
    def PREVE_TRANSFERENCIAS(self, switching: Switching) -> None:
        """A plan may transfer healthy load, up to the cap. Each transfer takes a tie."""
        most = max(switching.transfers, min(self.settings.max_transfers, len(switching.space.ties)))
        self.declare(*(Allowance(transfers=count) for count in range(switching.transfers, most + 1)))
        self.because("plans with up to {most} transfers will be tried", most=most)

    @Move(
        DESTRUCTIVE,
        Allowance(transfers=MATCH.transfers),
        AS.state << State(switching=MATCH.switching),
        NOT(Meshed()),
        rank=lambda transfers: transfers,
    )
    def ESCOLHE_MALHA(self, state: State, switching: Switching, transfers: int) -> None:
        """Try the plans with the fewest transfers first, and pick the ties that could take part in them."""
        mesh, ids = Mesh(switching, transfers), self.study.network.link_ids
        self.advance(state, switching, settled=False)
        self.declare(Meshed(mesh=mesh), *(PaperTie(switch=ids[tie], closed=False) for tie in mesh.ties))
        self.because("{count} ties could serve a plan with {transfers} transfers", count=len(mesh.ties))

    @Rule(
        DESTRUCTIVE,
        AS.tie << PaperTie(switch=MATCH.switch, closed=False),
        Link(id=MATCH.switch, operable=True, state="open"),
        NOT(Forbidden(switch=MATCH.switch)),
        AS.state << State(switching=MATCH.switching),
        salience=Salience.ADJUST,
    )
    def FECHA_CHAVE(self, state: State, switching: Switching, tie: PaperTie, switch: str) -> None:
        """On paper, close every tie, whatever loops that makes."""
        self.modify(tie, closed=True)
        self.advance(state, switching.operate(self.study.network.link_index[switch]), settled=False)
        self.because("{switch} is closed on paper")

    @Rule(
        DESTRUCTIVE,
        Meshed(mesh=MATCH.mesh),
        AS.state << State(switching=MATCH.switching, settled=False),
        salience=Salience.EXAMINE,
    )
    def PROCURA_MALHA(self, state: State, switching: Switching, mesh: Mesh) -> None:
        """Look for the switches that would break a loop. With no loop left, the state goes to the load flow."""
        if mesh.loops(switching):
            self.offer(switching, mesh.breakers(switching))
        elif switching.transfers == mesh.transfers:
            self.advance(state, switching)
            self.because("the network is radial")
        else:
            self.veto("this state was tried among those with fewer transfers")

    @Move(
        DESTRUCTIVE,
        AS.state << State(switching=MATCH.switching),
        Prospect(
            action="open",
            switch=MATCH.switch,
            need=MATCH.need,
            option=MATCH.option,
            bound=MATCH.bound,
            promise=MATCH.promise,
        ),
        Link(id=MATCH.switch, operable=True),
        NOT(Forbidden(switch=MATCH.switch)),
        bound=lambda bound: bound,
        rank=lambda promise: promise,
    )
    def ABRE_CHAVE(self, state: State, switching: Switching, option: Option, switch: str) -> None:
        """Open a switch on a loop, which can never make an island; or, with no loop left, one that sheds load."""
        after = switching.take(option)
        self.advance(state, after, settled=False)
        for undone in (*self.find(PaperTie, switch=switch), *self.find(Operation, switch=switch)):
            self.retract(undone)
        if option.link in after.operated:
            self.record(after, option.link)
        self.because("avoids a {need}")

    @Rule(
        DESTRUCTIVE,
        State(switching=MATCH.switching, settled=True),
        PaperTie(switch=MATCH.switch, closed=True),
        Link(id=MATCH.switch, tie=MATCH.tie),
        NOT(Operation(switch=MATCH.switch)),
        salience=Salience.ADJUST,
    )
    def MANTEM_FECHADA(self, switching: Switching, switch: str) -> None:
        """A tie that is still closed when no loop is left must really be closed."""
        layout, network = switching.layout, self.study.network
        link = network.link_index[switch]
        self.record(switching, link)
        self.because("{tie} tie, the one way left to bus {bus}", bus=network.bus_ids[layout.below(link)[0]])

    @Rule(
        DESTRUCTIVE,
        Meshed(mesh=MATCH.mesh),
        State(switching=MATCH.switching),
        Flow(),
        NOT(Violation()),
        TEST(lambda switching: not switching.harms),
        salience=Salience.EXAMINE,
    )
    def ACEITA_RADIAL(self, switching: Switching, mesh: Mesh) -> None:
        """A radial state within the limits may be the plan, with or without a tie that feeds no load."""
        self.offer(switching, mesh.idle_ties(switching))
        self.offer_to_finish(switching)
        self.because("{switching} is radial and breaks no limit")

    @Rule(
        DESTRUCTIVE,
        Meshed(mesh=MATCH.mesh),
        State(switching=MATCH.switching),
        Violation(),
        NOT(Examined()),
        salience=Salience.EXAMINE,
    )
    def PROCURA_CORTE(self, switching: Switching, mesh: Mesh) -> None:
        """A radial state that breaks a limit may still restore part of the load, with the rest left dead."""
        worst = max((violation["reading"] for violation in self.find(Violation)), key=lambda reading: reading.severity)
        self.declare(Examined())
        self.offer(switching, mesh.shedding(switching, worst))
