from experta import MATCH

from expert.rules import Constraint, Link, Load, Operation, Rules


class Hospital(Rules):
    @Constraint(
        Load(name="hospital", feeder=MATCH.feeder),
        Operation(transfer=True, switch=MATCH.switch),
        Link(id=MATCH.switch, feeder=MATCH.feeder),
    )
    def KEEP_HOSPITAL(self):
        """Never transfer load off the feeder that supplies the hospital."""
        self.veto("opening {switch} would transfer part of the hospital's feeder {feeder}")
