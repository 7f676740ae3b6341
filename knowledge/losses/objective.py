"""Where the search for minimum losses starts, and what makes one state better than another."""

from experta import MATCH, NOT, Rule

from expert.restoration.facts import Isolated
from expert.restoration.losses.exchanges import losses_kw
from expert.rules import Appraisal, Candidate, Goal, Notice, Rules, Salience, Switching

# What each operation must save, as a share of the normal losses: enough to keep out switching that gains nothing.
LEAST_SAVING = 5e-6
SLIGHT_SAVING = 0.005  # likewise, for a whole plan: under this it gets a warning


class LossRules(Rules):
    """Derive from this class to reckon as the search does."""

    @property
    def normal_losses_kw(self) -> float:
        return float(self.study.normal_flow.losses_kw[0])

    @property
    def toll_kw(self) -> float:
        """What an operation must save. `min_improvement` is in kW here, for an exchange, which is two operations."""
        return max(LEAST_SAVING * self.normal_losses_kw, self.settings.min_improvement / 2) + 1e-6

    def burden_kw(self, switching: Switching) -> float:
        """The losses at the most possible demand, and the toll for each operation. The least is the best."""
        return round(losses_kw(switching) + self.toll_kw * len(switching.operated), 7)


class Losses(LossRules):
    @Rule(Goal(name="ISOLA"), salience=Salience.FINISH)
    def REDE_SEM_DEFEITO(self) -> None:
        """With no fault there is nothing to isolate, so the search starts from the normal state."""
        self.declare(Isolated(outage=self.isolated_network()))
        self.achieve("REDUZ")

    @Rule(Goal(name="AVALIA"), Candidate(switching=MATCH.switching), NOT(Appraisal()), salience=Salience.EXAMINE)
    def INDICE_PERDAS(self, switching: Switching) -> None:
        """A plan is judged by its losses. Its cost and quality are only reported."""
        worth, cost, quality_index = self.burden_kw(switching), switching.cost, self.quality_index(switching)
        self.appraise(worth)
        self.declare(
            Appraisal(worth=worth, cost=cost, quality_index=quality_index, merit=self.merit(cost, quality_index))
        )
        self.because("{switching} has losses of {kw:.2f} kW", kw=losses_kw(switching))

    @Rule(Goal(name="AVALIA"), Candidate(switching=MATCH.switching), salience=Salience.EXAMINE)
    def AVISA_GANHO_PEQUENO(self, switching: Switching) -> None:
        """A slight saving may not be worth the interruptions that it takes."""
        saving_kw = self.normal_losses_kw - losses_kw(switching)
        if switching.operated and saving_kw < SLIGHT_SAVING * self.normal_losses_kw:
            self.declare(Notice(about="slight saving"))
            self.because("The plan saves only {kw:.3f} kW, which may not be worth the switching", kw=saving_kw)
