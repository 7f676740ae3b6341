"""The paper's constructive strategy: open the dead area's switches, then close one at a time from the live side."""

from experta import AS, MATCH, NOT, Rule

from expert.restoration.constructive import feeds_whole_islands, frontier, sectionalisers
from expert.restoration.facts import Sectionalised
from expert.restoration.space import Option
from expert.rules import (
    Candidate,
    Flow,
    Forbidden,
    Goal,
    Link,
    Move,
    Operation,
    Prospect,
    Reading,
    Rules,
    Salience,
    State,
    Switching,
    Violation,
)

CONSTRUCTIVE = Goal(name="RECONF", strategy="constructive")


class Constructive(Rules):
    @Rule(CONSTRUCTIVE, AS.state << State(switching=MATCH.switching), NOT(Sectionalised()), salience=Salience.ADJUST)
    def SECCIONA(self, state: State, switching: Switching) -> None:
        """On paper, open every switch of the dead area that lies between two ties."""
        switches = sectionalisers(switching)
        self.advance(state, switching.operate_all(switches))
        self.declare(Sectionalised())
        self.because("{count} switches divide the dead area into blocks", count=len(switches))

    @Rule(CONSTRUCTIVE, Violation(reading=MATCH.reading), salience=Salience.BACKTRACK)
    def RETROCEDE(self, reading: Reading) -> None:
        """Feeding more blocks cannot mend a low voltage or an overload, so go back. It can mend a high voltage."""
        if reading.quantity != "rise":
            self.veto("{reading}")

    @Rule(CONSTRUCTIVE, State(switching=MATCH.switching), Flow(), salience=Salience.EXAMINE)
    def PROCURA_BLOCO(self, switching: Switching) -> None:
        """Look for switches with one live end. The plan may stop here if it has left no island half fed."""
        self.offer(switching, frontier(switching))
        if feeds_whole_islands(switching) and not switching.harms and not self.find(Violation):
            self.offer_to_finish(switching)

    @Move(
        CONSTRUCTIVE,
        AS.state << State(switching=MATCH.switching),
        Prospect(
            action="close",
            switch=MATCH.switch,
            need=MATCH.need,
            option=MATCH.option,
            bound=MATCH.bound,
            promise=MATCH.promise,
        ),
        Link(id=MATCH.switch, operable=True, tie=MATCH.tie),
        NOT(Forbidden(switch=MATCH.switch)),
        bound=lambda bound: bound,
        rank=lambda promise: promise,
    )
    def FECHA_CHAVE(self, state: State, switching: Switching, option: Option, tie: str | None) -> None:
        """Close a switch that has one live end and one dead end, which can never make a loop."""
        after = switching.take(option)
        self.advance(state, after)
        if tie:
            self.record(after, option.link)
        self.because("{tie} tie to the {need}" if tie else "stays closed, to feed the {need}")

    @Rule(Goal(name="AVALIA"), Sectionalised(), Candidate(switching=MATCH.switching))
    def MANTEM_ABERTA(self, switching: Switching) -> None:
        """A normally closed switch that the plan did not close again must be opened, to keep the network radial."""
        for link in sorted(switching.operated):
            if not self.find(Operation, switch=self.study.network.link_ids[link]):
                self.record(switching, link)
        self.because("keeps two supplies apart, so that the network stays radial")
