"""Starting from the network as it stands: today's abnormal switching, and what an earlier plan has done."""

from experta import AS, MATCH, NOT, P, Rule

from expert.grid.limits import QUANTITIES
from expert.restoration.outage import Survey
from expert.restoration.situations.facts import Abnormal, Done, Resting, Unsupplied
from expert.restoration.situations.present import CautiousSurvey
from expert.rules import Bus, Candidate, Flow, Goal, Link, Notice, Operation, Rules, Salience, State, Switching
from expert.shell.rules import CONSTRAINT_SALIENCE

BEFORE_ISOLATION = Salience.SPREAD_FAULT + 50
BEFORE_CONSTRAINTS = CONSTRAINT_SALIENCE + 50


class Situation(Rules):
    @Rule(
        Goal(name="ISOLA"),
        Done(action="tag", switch=MATCH.id),
        AS.switch << Link(id=MATCH.id, state="open"),
        salience=BEFORE_ISOLATION,
    )
    def MANTEM_ETIQUETA(self, switch: Link) -> None:
        """A tag that an earlier plan placed stays, whether or not the switch is still at the edge of the block."""
        self.modify(switch, state="tagged")
        self.because("{id} was tagged earlier, and keeps its tag")

    @Rule(
        Goal(name="ISOLA"),
        AS.done << Done(action="trip", switch=MATCH.id),
        AS.device << Link(id=MATCH.id, state="closed", from_bus=MATCH.a, to_bus=MATCH.b),
        salience=Salience.TRIP + 50,
    )
    def JA_DISPAROU(self, done: Done, device: Link, a: str, b: str) -> None:
        """A device that tripped earlier waits to be reclosed, unless it now lies inside the faulted block."""
        inside = all(self.find(Bus, id=bus, state="faulted") for bus in (a, b))
        self.retract(done)
        self.modify(device, state="open" if inside else "tripped")
        self.because("{id} tripped earlier, and has not been reclosed")

    @Rule(
        AS.resting << Resting(),
        NOT(Goal(name="MANOBRA")),
        AS.flow << Flow(survey=P(lambda survey: type(survey) is Survey)),
        salience=BEFORE_CONSTRAINTS,
    )
    def GERACAO_AUSENTE(self, flow: Flow, resting: Resting) -> None:
        """Generation that tripped during the earlier steps may not be back, so the limits must hold without it too."""
        survey = CautiousSurvey.of(self.find(State)[0]["switching"], resting["buses"])
        readings = {quantity: survey.tightest(quantity) for quantity in QUANTITIES}
        self.modify(flow, survey=survey, converged=survey.converged, **readings)
        self.because("the generation on {count} buses may not be back", count=len(resting["buses"]))

    @Rule(
        Goal(name="AVALIA"), Abnormal(switch=MATCH.switch, state="open"), Operation(action="close", switch=MATCH.switch)
    )
    def AVISA_CHAVE_ANORMAL(self, switch: str) -> None:
        """A switch that is open today, against its normal state, may be open for a reason."""
        self.declare(Notice(about=switch))
        self.because("The plan closes {switch}, which is abnormally open today. If it must stay open, lock it")

    @Rule(
        Goal(name="AVALIA"),
        Unsupplied(buses=MATCH.buses),
        Candidate(switching=MATCH.switching),
        NOT(Notice(about="unsupplied")),
    )
    def AVISA_TRECHO_DESLIGADO(self, switching: Switching, buses: tuple[str, ...]) -> None:
        """A section that today's switching leaves dead may have people working on it."""
        if fed := [bus for bus in buses if switching.supplies(bus)]:
            self.declare(Notice(about="unsupplied", first=True))
            self.because(
                "Confirm that nobody is at work on the buses that today's switching leaves dead, since the plan"
                " energises {count} of them ({some}).",
                count=len(fed),
                some=", ".join(fed[:5]),
            )
