"""Goal ORDENA for minimum losses: keep each interruption as short and as small as can be."""

from experta import AS, MATCH, NOT, TEST

from expert.restoration.facts import Pending
from expert.restoration.losses.exchanges import cut_off_kw, resupplies
from expert.rules import Goal, Move, Operation, Rules, State, Step, Switching


class Ordering(Rules):
    @Move(
        Goal(name="ORDENA"),
        AS.state << State(switching=MATCH.switching),
        AS.opening << Operation(action="open", switch=MATCH.switch),
        NOT(Step(switch=MATCH.switch)),
        AS.pending << Pending(switch=MATCH.tie),
        TEST(lambda switching, switch, tie: resupplies(switching, switch, tie)),
        # Ahead of ORDENA_FECHAMENTO and ORDENA_ABERTURA, which are left for when no such pair keeps the limits.
        rank=lambda switching, switch: (-1, cut_off_kw(switching, switch)),
        any_will_do=True,
    )
    def ORDENA_TROCA(self, state: State, switching: Switching, opening: Operation, pending: Pending) -> None:
        """Open one switch, and straight after close a tie that feeds all it cut off. The least load goes first."""
        for operation in (opening, *self.find(Operation, switch=pending["switch"])):
            action, switch = operation["action"], operation["switch"]
            self.declare(Step(phase="restore", action=action, switch=switch, operation=operation))
            switching = switching.operate(self.study.network.link_index[switch])
        self.retract(pending)
        self.advance(state, switching)
        self.because("{switch} is opened and {tie} is closed next")
