"""Goal ORDENA: put a plan's operations in an order in which the limits hold after every closing."""

from experta import AS, MATCH, NOT, Rule

from expert.restoration.facts import Pending
from expert.restoration.sequence import Closing, closings
from expert.rules import Candidate, Goal, Move, Operation, Rules, Salience, State, Step, Switching, Violation

EARLY_OPENING, CAN_WAIT = 2, 3  # ranks, after the ties whose supply is ready (0) and the others (1)


def urgency(closing: Closing, switching: Switching) -> tuple[float, ...]:
    """First the ties whose supply is ready; of those, load that a transfer has cut off; then the most load.

    While healthy load is cut off, a tie that serves only the outage comes after all that could end the interruption.
    """
    if switching.harms and not closing.transferred:
        return CAN_WAIT, closing.waits_for is not None, -closing.weight_kw
    is_ready = closing.waits_for is None or closing.waits_for in switching.operated
    is_waiting = not switching.layout.live[list(closing.transferred)].all()
    return not is_ready, not is_waiting, -closing.weight_kw


class Sequencing(Rules):
    @Rule(Goal(name="ORDENA"), Candidate(switching=MATCH.final), NOT(State()), salience=Salience.BEGIN)
    def INICIA_ORDEM(self, final: Switching) -> None:
        """Go back to the isolated network, with each tie of the plan still to close."""
        self.declare(State(switching=final.space.start(), settled=False))
        for tie, closing in closings(final).items():
            self.declare(Pending(switch=self.study.network.link_ids[tie], closing=closing))

    @Move(
        Goal(name="ORDENA"),
        AS.state << State(switching=MATCH.switching),
        AS.pending << Pending(switch=MATCH.switch, closing=MATCH.closing),
        AS.operation << Operation(switch=MATCH.switch),
        rank=urgency,
        any_will_do=True,
    )
    def ORDENA_FECHAMENTO(
        self, state: State, switching: Switching, pending: Pending, operation: Operation, closing: Closing
    ) -> None:
        """Open the switches round the section that a tie is to feed, and close the tie straight after."""
        network = self.study.network
        for link in closing.openings:
            if link not in switching.operated:
                switching = self._add_step(switching, *self.find(Operation, switch=network.link_ids[link]))
        self.retract(pending)
        self.advance(state, self._add_step(switching, operation, f"feeds {closing.load_kw:.0f} kW"))
        self.because("{switch} is closed next")

    @Move(
        Goal(name="ORDENA"),
        AS.state << State(switching=MATCH.switching),
        AS.operation << Operation(action="open", switch=MATCH.switch),
        NOT(Step(switch=MATCH.switch)),
        rank=lambda: (EARLY_OPENING,),
        any_will_do=True,
    )
    def ORDENA_ABERTURA(self, state: State, switching: Switching, operation: Operation) -> None:
        """Where no tie can be closed within the limits, make room first by opening a switch of the plan early."""
        self.advance(state, self._add_step(switching, operation), settled=False)
        self.because("{switch} is opened early, to make room")

    @Rule(Goal(name="ORDENA"), Violation(reading=MATCH.reading), salience=Salience.BACKTRACK)
    def ORDEM_INSEGURA(self) -> None:
        """An order in which a limit is broken on the way is no good."""
        self.veto("in this order, {reading}")

    @Rule(
        Goal(name="ORDENA"),
        State(switching=MATCH.switching),
        Candidate(switching=MATCH.final),
        salience=Salience.EXAMINE,
    )
    def FINALIZA_ORDEM(self, switching: Switching, final: Switching) -> None:
        """The plan is ready when every operation has its step. No half-way state is worth reaching twice."""
        if switching.operated == final.operated:
            self.achieve()
        else:
            self.visit_once((final, switching.operated))

    def _add_step(self, switching: Switching, operation: Operation, detail: str = "") -> Switching:
        action, switch = operation["action"], operation["switch"]
        detail = "transfers healthy load" if operation["transfer"] else detail
        self.declare(Step(phase="restore", action=action, switch=switch, operation=operation, detail=detail))
        return switching.operate(self.study.network.link_index[switch])
