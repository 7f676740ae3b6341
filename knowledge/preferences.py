"""What makes one plan better than another: switch costs, the quality index and the merit. Goal AVALIA."""

from functools import cached_property

import numpy as np
from experta import MATCH, NOT, Rule

from expert.restoration.worth import Worth
from expert.rules import Appraisal, Candidate, Fuzzy, Goal, Rules, Salience, Switching, Tariff, weighted_mean

TOP_GRADE = 10


class Preferences(Rules):
    @Rule(Goal(name="REDUZ"))
    def CUSTO_CHAVES(self) -> None:
        """Opening a switch costs little, an internal tie more, and a tie to another feeder most."""
        for kind, cost in self.settings.switch_cost:
            if not self.find(Tariff, kind=kind):
                self.declare(Tariff(kind=kind, cost=cost))

    @Rule(Goal(name="AVALIA"), Candidate(switching=MATCH.switching), NOT(Appraisal()), salience=Salience.EXAMINE)
    def INDICE_MERITO(self, switching: Switching) -> None:
        """A plan is worth the load that it restores, weighted by priority, and then its merit."""
        cost, quality_index = switching.cost, self.quality_index(switching)
        worth = Worth(switching.restored_kw, self.merit(cost, quality_index), cost)
        self.appraise(worth)
        self.declare(Appraisal(worth=worth, cost=cost, quality_index=quality_index, merit=worth.merit))
        self.because("{worth}, with a quality index of {index:.2f}", worth=worth, index=quality_index)

    @Rule(Goal(name="AVALIA"), Appraisal(), salience=Salience.FINISH)
    def FINALIZA_AVALIA(self) -> None:
        """A plan that no constraint has vetoed goes on to be put in order."""
        self.achieve()

    def quality_index(self, switching: Switching) -> float:
        """The mean grade of the supplied load, by its band of voltage and its band of loading."""
        bands, supplied = self.settings.quality, switching.survey().profile()
        if supplied.load_kw.sum() <= 0:
            return 0.0

        def grade(values: np.ndarray, edges: tuple[float, float], grades: tuple[float, float, float]) -> float:
            band = (values >= edges[0] - 1e-9).astype(int) + (values > edges[1] + 1e-9)
            return float(np.array(grades)[band] @ supplied.load_kw / supplied.load_kw.sum())

        voltage = grade(supplied.voltage_pu, bands.voltage_bands_pu, bands.voltage_grades)
        loading = grade(supplied.path_loading_pct, bands.loading_bands_pct, bands.loading_grades)
        return self._blend(voltage, loading)

    def merit(self, cost: Fuzzy, quality_index: float) -> Fuzzy:
        """The mean of the cost grade and the quality index, weighted by their importance.

        The search prunes on the promise that more cost, or less quality, never raises it.
        """
        if not any(weight.mode for weight in self._importance):
            return Fuzzy.of(0)
        scale = TOP_GRADE / self.settings.cost_scale
        cost_grade = Fuzzy(*(TOP_GRADE - scale * point for point in reversed(cost)))
        return weighted_mean([cost_grade, Fuzzy.of(quality_index)], self._importance)

    def best_case(self, restored_kw: float, cost: Fuzzy) -> Worth:
        """What a plan of this load and cost would be worth if every load had the best grades."""
        if cost not in self._best_merits:
            bands = self.settings.quality
            self._best_merits[cost] = self.merit(
                cost, self._blend(max(bands.voltage_grades), max(bands.loading_grades))
            )
        return Worth(restored_kw, self._best_merits[cost], cost)

    def _blend(self, voltage: float, loading: float) -> float:
        bands = self.settings.quality
        total = bands.voltage_weight + bands.loading_weight
        return (bands.voltage_weight * voltage + bands.loading_weight * loading) / total

    @cached_property
    def _importance(self) -> list[Fuzzy]:
        return [Fuzzy.of(weight, self.settings.words) for _, weight in self.settings.importance]

    @cached_property
    def _best_merits(self) -> dict[Fuzzy, Fuzzy]:
        return {}
