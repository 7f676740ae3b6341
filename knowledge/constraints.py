"""What a state may not do. The limits and their alpha cuts are settings."""

from experta import MATCH, OR, P

from expert.restoration.outage import Survey
from expert.restoration.worth import Worth
from expert.rules import Appraisal, Constraint, Flow, Reading, Rules


def breached(reading: Reading | None) -> bool:
    """The possibility that the limit holds is under its alpha, and the element is worse off than before the plan."""
    return reading is not None and not reading.holds


class Constraints(Rules):
    @Constraint(OR(Flow(drop=MATCH.reading & P(breached)), Flow(converged=True, rise=MATCH.reading & P(breached))))
    def MAX_DELTAV(self, reading: Reading) -> None:
        """No bus may be further below or above its nominal voltage than the limits allow."""
        self.reject(reading)

    @Constraint(Flow(converged=True, loading=MATCH.reading & P(breached)))
    def MAX_CARREG(self, reading: Reading) -> None:
        """No line, cable or transformer may be loaded past the limit."""
        self.reject(reading)

    @Constraint(Flow(converged=True, source=MATCH.reading & P(breached)))
    def MAX_CARREG_SE(self, reading: Reading) -> None:
        """No substation may be loaded past the limit."""
        self.reject(reading)

    @Constraint(Flow(converged=False, survey=MATCH.survey))
    def SEM_SOLUCAO(self, survey: Survey) -> None:
        """A state whose load flow has no solution cannot be operated."""
        self.reject(survey.collapse())

    @Constraint(Appraisal(worth=MATCH.worth))
    def MIN_INDICE(self, worth: Worth) -> None:
        """A plan must beat the best so far, in load and then in merit. Branches that cannot are not tried."""
        self.demand_improvement(worth)
