"""Goal RECONF, the part that every strategy shares: the first state, its load flow, and the end."""

from experta import AS, MATCH, NOT, Rule

from expert.restoration.facts import Imposed, Isolated
from expert.restoration.outage import Outage
from expert.rules import Candidate, Flow, Goal, Move, Operation, Prospect, Rules, Salience, State, Switching
from expert.words import counted


class Reconfiguration(Rules):
    @Rule(Goal(name="RECONF"), Isolated(outage=MATCH.outage), NOT(State()), salience=Salience.BEGIN)
    def INICIA_RECONF(self, outage: Outage) -> None:
        """Start from the isolated network, with the costs and prohibitions that the rules have declared."""
        space = self.reduced_network(outage)
        self.declare(State(switching=space.start(), settled=True))
        self.because("{ties} may be closed", ties=counted(len(space.ties), "tie"))

    @Rule(
        Goal(name="RECONF"),
        Imposed(switch=MATCH.switch),
        NOT(Operation(switch=MATCH.switch)),
        AS.state << State(switching=MATCH.switching),
        salience=Salience.ADJUST,
    )
    def IMPOE_MANOBRA(self, state: State, switching: Switching, switch: str) -> None:
        """Operate a switch that the user wants in the plan."""
        link = self.study.network.link_index[switch]
        after = switching.settle(link)
        self.advance(state, after)
        self.record(after, link)
        self.because("{switch} was asked for")

    @Rule(State(switching=MATCH.switching, settled=True), salience=Salience.LOAD_FLOW)
    def FLUXO(self, switching: Switching) -> None:
        """Run the fuzzy load flow of each new state, and read off the element that is worst placed for each limit."""
        survey = switching.survey()
        drop, rise, loading, source = map(survey.tightest, ("drop", "rise", "loading", "source"))
        self.declare(
            Flow(survey=survey, converged=survey.converged, drop=drop, rise=rise, loading=loading, source=source)
        )
        self.because("{drop}", drop=drop or "nothing is supplied")

    @Move(
        Goal(name="RECONF"),
        AS.state << State(switching=MATCH.switching),
        Prospect(action="finish", bound=MATCH.bound, promise=MATCH.promise),
        bound=lambda bound: bound,
        rank=lambda promise: promise,
    )
    def FINALIZA_RECONF(self, state: State, switching: Switching) -> None:
        """Take a state that breaks no limit as a plan, less any operation that has a dead bus at both ends."""
        index = self.study.network.link_index
        final = switching.tidied(keep=[index[fact["switch"]] for fact in self.find(Imposed)])
        for operation in self.find(Operation):
            if index[operation["switch"]] not in final.operated:
                self.retract(operation)
        self.forget(state)
        self.declare(Candidate(switching=final))
        self.achieve("AVALIA", "ORDENA")
        self.because("{final} breaks no limit", final=final)
