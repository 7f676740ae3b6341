from experta import MATCH, Rule

from expert.rules import Link, Rules, Surcharge


class Remote(Rules):
    @Rule(Link(id=MATCH.switch, operable=True, remote=False))
    def PREFER_REMOTE(self, switch):
        """A switch with no remote control costs a crew's journey."""
        self.declare(Surcharge(switch=switch, cost=800))
        self.because("a crew must drive to {switch}")
