"""Goal REDUZ: keep the search to the part of the network that a plan can change."""

import numpy as np
from experta import MATCH, Rule

from expert.restoration.facts import Folded, Isolated
from expert.restoration.outage import Outage
from expert.restoration.space import laterals
from expert.rules import Goal, Rules, Salience


class Reduction(Rules):
    @Rule(Goal(name="REDUZ"), Isolated(outage=MATCH.outage))
    def REDUZ_REDE(self, outage: Outage) -> None:
        """Fold away each supplied lateral with no tie: it can be fed in one way only, so its switches stay closed."""
        buses = np.flatnonzero(laterals(outage))
        self.declare(Folded(buses=tuple(buses.tolist())))
        self.because("{count} of {total} buses are folded away", count=len(buses), total=outage.network.bus_count)

    @Rule(Goal(name="REDUZ"), salience=Salience.FINISH)
    def FINALIZA_REDUZ(self) -> None:
        """Go on to reconfigure, by the strategy in the settings."""
        self.achieve(Goal(name="RECONF", strategy=self.settings.strategy))
