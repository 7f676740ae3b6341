"""Unbalanced models: a tie must carry every phase that the buses beyond it had, in the same sequence."""

from experta import MATCH, TEST, P, Rule

from expert.restoration.facts import Isolated
from expert.restoration.outage import Outage
from expert.rules import Constraint, Flow, Forbidden, Goal, Link, Reading, Rules


def starves(switch: str, outage: Outage) -> bool:
    """The tie has too few phases for its dead end, or for both ends if they are alike."""
    network = outage.network
    link = network.link_index[switch]
    ends = network.ends[link]
    return all(network.lacks_phases(link, end) for end in [end for end in ends if not outage.healthy[end]] or ends)


def loses_phases(reading: Reading | None) -> bool:
    return reading is not None and reading.leaves_phases_dead and not reading.holds


class Phases(Rules):
    @Rule(
        Goal(name="REDUZ"),
        Isolated(outage=MATCH.outage),
        Link(id=MATCH.switch, operable=True, state="open"),
        TEST(lambda switch, outage: starves(switch, outage)),
    )
    def FALTA_FASE(self, switch: str) -> None:
        """Rule out a tie that has fewer phases than the section it would feed, without a load flow."""
        self.declare(Forbidden(switch=switch))
        self.because("closing {switch} would leave phases dead")

    @Rule(Goal(name="REDUZ"), Link(id=MATCH.switch, operable=True, state="open", attributes__reverses_phases=True))
    def FASE_INVERTIDA(self, switch: str) -> None:
        """Rule out a tie across which the phase sequence differs."""
        self.declare(Forbidden(switch=switch))
        self.because("closing {switch} would reverse the phase sequence, and three-phase motors would run backwards")

    @Constraint(Flow(drop=MATCH.reading & P(loses_phases)))
    def FASE_MORTA(self, reading: Reading) -> None:
        """No supplied bus may be left without a phase that it had, whatever the limits on voltage."""
        self.reject(reading)
