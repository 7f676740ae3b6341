"""Goal RETORNA: after the repair, take the tags off and put each switch back."""

from experta import AS, MATCH, Rule

from expert.restoration.facts import Isolated
from expert.restoration.outage import Outage
from expert.restoration.situations.facts import Compromise, Displaced, Repaired
from expert.restoration.situations.passage import Passage, nearest_radial
from expert.rules import Goal, Link, Move, Notice, Operation, Rules, Salience, State, Step

RETORNA = Goal(name="RETORNA")
BEFORE_RECONFIGURATION = Salience.BEGIN + 50


def hindrance(passage: Passage) -> str:
    """The limit that the whole return would break, or else one that a next closing would."""
    ids = passage.space.network.link_ids
    trials = [("the whole return", [*passage.to_open, *passage.to_close])]
    trials += [(f"closing {ids[leg.closes]}", [*leg.opens, leg.closes]) for leg in passage.legs() if not leg.makes_room]
    for what, links in trials:
        if breaches := passage.operate_all(links).survey().breaches():
            advice = ". Once generation is back and load has settled, revert this result in its turn"
            return (
                f"no way further keeps within the limits: {what} gives {breaches[0]}" + advice * breaches[0].at_pickup
            )
    return "the rules allow no way further"


class Reversion(Rules):
    @Rule(Goal(name="RECONF"), Repaired(what=MATCH.what), salience=BEFORE_RECONFIGURATION)
    def CONFIRMA_REPARO(self, what: str) -> None:
        """Nothing is energised until someone confirms that the repair is over."""
        if what or self.find(Link, state="tagged"):
            self.declare(Notice(about="repair", first=True))
        self.achieve("RETORNA")
        self.because(
            "Confirm that all work is finished{where}, that earths are removed and that everyone is clear.",
            where=what and f" ({what})",
        )

    @Rule(RETORNA, AS.switch << Link(id=MATCH.id, state="tagged"))
    def RETIRA_ETIQUETA(self, switch: Link, id: str) -> None:
        """Every tag comes off before anything is closed."""
        self.modify(switch, state="open")
        self.declare(Step(phase="untag", action="untag", switch=id))
        self.because("the work is over, so {id} may be operated again")

    @Rule(RETORNA, Displaced(switch=MATCH.switch, action=MATCH.action), Link(id=MATCH.switch, operable=True))
    def DEVOLVE_CHAVE(self, switch: str, action: str) -> None:
        """Each switch that can be operated goes back."""
        self.declare(Operation(action=action, switch=switch, transfer=False))
        self.because("{switch} goes back to {state}", state="closed" if action == "close" else "open")

    @Rule(RETORNA, Isolated(outage=MATCH.outage), salience=Salience.FINISH)
    def INICIA_RETORNO(self, outage: Outage) -> None:
        """Where a switch cannot go back, those that make up for it stay as they are too."""
        index, start = self.study.network.link_index, outage.layout
        moving = [index[operation["switch"]] for operation in self.find(Operation)]
        stuck = sorted({index[fact["switch"]] for fact in self.find(Displaced)}.difference(moving))
        passage = Passage.between(self.reduced_network(outage), start, nearest_radial(start, moving, stuck))
        self.declare(State(switching=passage, settled=False))
        self.achieve("MANOBRA")
        self.because("{passage}", passage=passage)

    @Move(Goal(name="MANOBRA"), Compromise(), rank=lambda: (1,), any_will_do=True)
    def PARA_RETORNO(self) -> None:
        """If no order leads all the way back, go as far as the limits allow. Never stop with load cut off."""
        passage = self.find(State)[0]["switching"]
        if passage.harms:
            return self.veto("load that had supply would be left without")
        self.declare(Notice(about="return"))
        self.achieve()
        self.because("The order stops short, since {why}", why=hindrance(passage))
