from experta import MATCH, Rule

from expert.rules import Bus, ColdLoad, Rules


class Pickup(Rules):
    @Rule(Bus(id=MATCH.bus, state="dead"))
    def COLD_LOAD(self, bus):
        """Load that has been off draws 30% more than usual when it comes back."""
        self.declare(ColdLoad(bus=bus, factor=1.3))
        self.because("bus {bus} has been off, so its load comes back cold")
