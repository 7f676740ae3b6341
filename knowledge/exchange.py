"""The exchange strategy: close a tie where load is dead, and open a switch only where a limit is broken."""

from experta import AS, MATCH, NOT, Rule

from expert.restoration.exchange import feeds, reliefs
from expert.restoration.facts import Examined, Reserve, Revision
from expert.restoration.options import Options
from expert.restoration.outage import Survey
from expert.restoration.space import Option, Outline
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

EXCHANGE = Goal(name="RECONF", strategy="exchange")
AT_A_TIME = 4  # switches offered at one choice point


class Exchange(Rules):
    @Rule(
        EXCHANGE,
        State(switching=MATCH.switching),
        Flow(survey=MATCH.survey),
        NOT(Violation()),
        salience=Salience.EXAMINE,
    )
    def PROCURA_SOCORRO(self, switching: Switching, survey: Survey) -> None:
        """While every limit holds, look for ties into dead load. The plan may stop here, unless a transfer waits."""
        self.offer_best(switching, Options.of(feeds(switching, survey, self.floor_kw)), AT_A_TIME)
        if not switching.harms:
            self.offer_to_finish(switching)

    @Rule(
        EXCHANGE,
        State(switching=MATCH.switching),
        Flow(survey=MATCH.survey),
        Violation(),
        NOT(Examined()),
        salience=Salience.EXAMINE,
    )
    def PROCURA_ALIVIO(self, switching: Switching, survey: Survey) -> None:
        """While a limit is broken, look for openings that relieve the worst breach, within the cap on transfers."""
        worst = max((violation["reading"] for violation in self.find(Violation)), key=lambda reading: reading.severity)
        may_transfer = switching.transfers < self.settings.max_transfers
        self.declare(Examined())
        self.offer_best(switching, reliefs(switching, survey, worst, self.floor_kw, may_transfer), AT_A_TIME)

    @Move(
        EXCHANGE,
        State(switching=MATCH.switching),
        AS.reserve << Reserve(options=MATCH.options, bound=MATCH.bound, promise=MATCH.promise),
        bound=lambda bound: bound,
        rank=lambda promise: promise,
    )
    def OUTRAS_CHAVES(self, switching: Switching, reserve: Reserve, options: Options) -> None:
        """Pass over the switches on offer, and look at the next most promising."""
        for fact in (reserve, *self.find(Prospect)):
            self.retract(fact)
        self.offer_best(switching, options, AT_A_TIME)

    @Move(
        EXCHANGE,
        AS.state << State(switching=MATCH.switching),
        Prospect(
            action="close",
            switch=MATCH.switch,
            need=MATCH.need,
            option=MATCH.option,
            bound=MATCH.bound,
            promise=MATCH.promise,
        ),
        Link(id=MATCH.switch, operable=True, state="open", tie=MATCH.tie),
        NOT(Forbidden(switch=MATCH.switch)),
        bound=lambda bound: bound,
        rank=lambda promise: promise,
    )
    def FECHA_CHAVE(self, state: State, switching: Switching, option: Option) -> None:
        """Close a tie that touches a dead island, to a live bus or to another island."""
        after = switching.take(option)
        self.advance(state, after)
        self.record(after, option.link)
        self.because("{tie} tie to the {need}")

    @Move(
        EXCHANGE,
        AS.state << State(switching=MATCH.switching),
        Prospect(
            action="open",
            switch=MATCH.switch,
            need=MATCH.need,
            option=MATCH.option,
            bound=MATCH.bound,
            promise=MATCH.promise,
        ),
        Violation(reading=MATCH.need),
        Link(id=MATCH.switch, operable=True, state="closed"),
        NOT(Forbidden(switch=MATCH.switch)),
        bound=lambda bound: bound,
        rank=lambda promise: promise,
    )
    def ABRE_CHAVE(self, state: State, switching: Switching, option: Option) -> None:
        """Open a switch that relieves a violation. What it cuts off is fed through another tie, or else shed."""
        after = switching.take(option)
        self.advance(state, after)
        self.record(after, option.link)
        self.because("avoids a {need}")

    @Rule(
        EXCHANGE,
        AS.revision << Revision(keep=MATCH.keep, outline=MATCH.outline),
        AS.state << State(switching=MATCH.switching),
        salience=Salience.ADJUST,
    )
    def REVISA_PLANO(
        self, revision: Revision, state: State, switching: Switching, keep: tuple[Operation, ...], outline: Outline
    ) -> None:
        """Keep some operations of an earlier plan, with their reasons, and decide the others afresh."""
        index = self.study.network.link_index
        kept = {index[operation["switch"]]: operation for operation in keep}
        revised = switching.revised(kept, outline)
        self.retract(revision)
        self.advance(state, revised)
        for link in sorted(revised.operated - switching.operated):
            self.redeclare(kept[link])
        self.because("starts again from {revised}", revised=revised)
