"""Goal ISOLA: find the faulted block, clear it, open and tag its edge, and see what that leaves dead."""

from experta import AS, MATCH, NOT, OR, TEST, L, P, Rule

from expert.restoration.facts import Isolated, Protector, Reordered
from expert.restoration.faults import in_words
from expert.restoration.outage import Outage
from expert.restoration.protection import depth, protectors, reclosing_order
from expert.restoration.situations.facts import Done, Work
from expert.rules import Bus, Fault, Forbidden, Goal, Island, Link, Notice, Rules, Salience, Step, Terminal
from expert.words import counted

# Bus `id` is an end of `link` with no operable switch between them.
UNSWITCHED_END = OR(
    Link(id=MATCH.link, at="from", to_bus=MATCH.id),
    Link(id=MATCH.link, at="to", from_bus=MATCH.id),
    Link(id=MATCH.link, at="both", operable=False, state="closed", from_bus=MATCH.id),
)


def holds_supply(outage: Outage) -> bool:
    return bool(outage.faulted[outage.network.source_bus].any() or (outage.faulted & outage.study.generating).any())


class Isolation(Rules):
    @Rule(
        Goal(name="ISOLA"),
        Fault(bus=MATCH.id),
        AS.bus << Bus(id=MATCH.id, state="supplied"),
        salience=Salience.SPREAD_FAULT,
    )
    def DEFEITO_BARRA(self, bus: Bus) -> None:
        """A bus with a fault is faulted."""
        self.modify(bus, state="faulted")
        self.because("there is a fault at bus {id}")

    @Rule(
        Goal(name="ISOLA"),
        Fault(link=MATCH.link),
        UNSWITCHED_END,
        AS.bus << Bus(id=MATCH.id, state="supplied"),
        salience=Salience.SPREAD_FAULT,
    )
    def DEFEITO_LIGACAO(self, bus: Bus) -> None:
        """A fault on a link spreads into each end that has no switch to stop it."""
        self.modify(bus, state="faulted")
        self.because("no switch lies between the fault on link {link} and bus {id}")

    @Rule(
        Goal(name="ISOLA"),
        Bus(id=MATCH.near, state="faulted"),
        Terminal(bus=MATCH.near, link=MATCH.link, other=MATCH.far),
        Link(id=MATCH.link, operable=False, state="closed"),
        AS.bus << Bus(id=MATCH.far, state="supplied"),
        salience=Salience.SPREAD_FAULT,
    )
    def ISOLA_TRECHO(self, bus: Bus) -> None:
        """The fault spreads through each closed link that has no operable switch."""
        self.modify(bus, state="faulted")
        self.because("link {link} joins bus {far} to the faulted bus {near}, and cannot be opened")

    @Rule(Goal(name="ISOLA"), AS.fault << Fault(), salience=Salience.FIND_PROTECTION)
    def PROTECAO(self, fault: Fault) -> None:
        """Find the nearest breaker, recloser or fuse between each fault and its source."""
        network = self.study.network
        faulted = {network.bus_index[bus["id"]] for bus in self.find(Bus, state="faulted")}
        tripped = [network.link_index[done["switch"]] for done in self.find(Done, action="trip")]
        for device in protectors(network, fault, faulted, tripped):
            self.declare(Protector(switch=None if device is None else network.link_ids[device], fault=in_words(fault)))

    @Rule(
        Goal(name="ISOLA"),
        Protector(switch=MATCH.switch, fault=MATCH.fault),
        AS.device << Link(id=MATCH.switch, kind=MATCH.kind, state="closed"),
        NOT(Step(action="trip", switch=MATCH.switch)),
        salience=Salience.TRIP,
    )
    def DISPARA(self, device: Link, switch: str) -> None:
        """The nearest protective device upstream of a fault trips first."""
        self.modify(device, state="tripped")
        self.declare(Step(phase="trip", action="trip", switch=switch))
        self.because("the nearest {kind} upstream of {fault}")

    @Rule(Goal(name="ISOLA"), Protector(switch=None, fault=MATCH.fault), salience=Salience.TRIP)
    def CONFIRMA_DESLIGADO(self, fault: str) -> None:
        """Where the case names no protective device, someone must confirm that the section is dead."""
        self.declare(Notice(about=fault, first=True))
        self.because(
            "Confirm that the section is dead: the case names no breaker, recloser or fuse upstream of {fault}."
        )

    @Rule(
        Goal(name="ISOLA"),
        Fault(link=MATCH.id),
        AS.link << Link(id=MATCH.id, at="both", operable=True, state=MATCH.state & ~L("tagged")),
        salience=Salience.OPEN_BOUNDARY,
    )
    def ISOLA_LIGACAO(self, link: Link, id: str, state: str) -> None:
        """A faulted link with a switch at each end is taken out alone."""
        self.modify(link, state="tagged")
        if state == "closed":
            self.declare(Step(phase="open", action="open", switch=id))
        self.declare(Step(phase="tag", action="tag", switch=id))
        self.because("the fault is on link {id}: open and tag both ends")

    @Rule(
        Goal(name="ISOLA"),
        Bus(id=MATCH.bus, state="faulted"),
        Terminal(bus=MATCH.bus, link=MATCH.id, other=MATCH.far),
        AS.switch << Link(id=MATCH.id, operable=True, state="closed"),
        NOT(Bus(id=MATCH.far, state="faulted")),
        salience=Salience.OPEN_BOUNDARY,
    )
    def ABRE_NF(self, switch: Link, id: str) -> None:
        """Open and tag each closed switch at the edge of the faulted block."""
        self.modify(switch, state="tagged")
        self.declare(Step(phase="open", action="open", switch=id), Step(phase="tag", action="tag", switch=id))
        self.because("{id} touches the faulted bus {bus}")

    @Rule(
        Goal(name="ISOLA"),
        Bus(id=MATCH.bus, state="faulted"),
        Terminal(bus=MATCH.bus, link=MATCH.id, other=MATCH.far),
        AS.switch << Link(id=MATCH.id, operable=True, state=L("open") | L("tripped")),
        NOT(Bus(id=MATCH.far, state="faulted")),
        salience=Salience.OPEN_BOUNDARY,
    )
    def ISOLA_CHAVE(self, switch: Link, id: str) -> None:
        """Tag each open switch at the edge of the faulted block, so that nobody closes it."""
        self.modify(switch, state="tagged")
        self.declare(Step(phase="tag", action="tag", switch=id))
        self.because("closing {id} would energise the faulted bus {bus}")

    @Rule(
        Goal(name="ISOLA"),
        Bus(id=MATCH.bus, state="faulted"),
        Terminal(bus=MATCH.bus, link=MATCH.id, other=MATCH.far),
        Link(id=MATCH.id, operable=False, state="open"),
        NOT(Bus(id=MATCH.far, state="faulted")),
        salience=Salience.OPEN_BOUNDARY,
    )
    def CHAVE_TRAVADA(self, id: str) -> None:
        """A switch that is locked open at the edge of the block gets no step, but the isolation rests on it."""
        self.declare(Notice(about=id))
        self.because("{id} is locked open and must stay so: closing it would energise bus {bus}, which is isolated")

    @Rule(
        Goal(name="ISOLA"),
        OR(Fault(link=MATCH.id), Work(link=MATCH.id)),
        Link(id=MATCH.id, at="both", operable=False, state="open"),
        salience=Salience.OPEN_BOUNDARY,
    )
    def LIGACAO_TRAVADA(self, id: str) -> None:
        """A link that is locked open at both ends is isolated already."""
        self.declare(Notice(about=id))
        self.because("{id} is locked open, which isolates it: both ends must stay so")

    @Rule(
        Goal(name="ISOLA"), AS.device << Link(id=MATCH.id, kind=MATCH.kind, state="tripped"), salience=Salience.RECLOSE
    )
    def RELIGA(self, device: Link, id: str, kind: str) -> None:
        """Once the tags are placed, reclose a tripped device that is not tagged. It then moves no more."""
        self.modify(device, state="closed")
        # The innermost goes first, so that supply returns in one step to the state that isolation leaves.
        order = -depth(self.study.network, id)
        self.declare(Step(phase="reclose", action="close", switch=id, order=order), Forbidden(switch=id))
        self.because("the fault is isolated: {verb} the {kind}", verb="replace" if kind == "fuse" else "reclose")

    @Rule(Goal(name="ISOLA"), NOT(Isolated()), salience=Salience.FIND_OUTAGE)
    def SEPARA(self) -> None:
        """Find the islands that have no path to a source once the tagged switches are open."""
        outage, ids = self.isolated_network(), self.study.network.bus_ids
        self.declare(Isolated(outage=outage))
        for buses in outage.islands:
            self.declare(Island(buses=tuple(ids[bus] for bus in sorted(buses)), load_kw=outage.load_kw(buses)))
        self.because("isolation cuts off {islands}", islands=counted(len(outage.islands), "island"))

    @Rule(Goal(name="ISOLA"), Isolated(outage=MATCH.outage & P(holds_supply)), salience=Salience.FIND_OUTAGE)
    def AVISA_FONTE_INTERNA(self, outage: Outage) -> None:
        """No step of the order can switch off a source or a generator that stands inside the block."""
        case, index = self.study.case, self.study.network.bus_index
        sources = [f"source {source.id}" for source in case.sources if outage.faulted[index[source.bus]]]
        buses = list(dict.fromkeys(unit.bus for unit in case.generators if outage.faulted[index[unit.bus]]))
        self.declare(Notice(about="backfeed"))
        self.because(
            "The block can be fed from inside: have {feeds} isolated and tagged before work begins",
            feeds=" and ".join(sources + [f"the generation at bus {', '.join(buses)}"] * bool(buses)),
        )

    @Rule(
        Goal(name="ISOLA"),
        Isolated(outage=MATCH.outage),
        Step(phase="reclose", switch=MATCH.one),
        Step(phase="reclose", switch=MATCH.other),
        TEST(lambda one, other: one < other),
        NOT(Reordered()),
        salience=Salience.FIND_OUTAGE,
    )
    def ORDENA_RELIGAMENTO(self, outage: Outage) -> None:
        """Where several devices have tripped, reclose them in an order in which the limits hold on the way."""
        index = self.study.network.link_index
        steps = {index[step["switch"]]: step for step in self.find(Step, phase="reclose")}
        usual = sorted(steps, key=lambda device: steps[device].get("order", 0))
        order = reclosing_order(outage, usual)
        self.declare(Reordered())
        if order and order != usual:
            for place, device in enumerate(order):
                self.modify(steps[device], order=place, operation=steps[device])
        self.because("{count} devices are reclosed", count=len(steps))

    @Rule(Goal(name="ISOLA"), Island(buses=MATCH.buses, load_kw=MATCH.load_kw), salience=Salience.FIND_OUTAGE)
    def BLOCO_DES(self, buses: tuple[str, ...]) -> None:
        """The healthy buses of an island are dead until a plan feeds them."""
        for id in buses:
            for bus in self.facts.lookup(Bus, ("id", "state"), (id, "supplied")):
                self.modify(bus, state="dead")
        self.because("no source reaches {dead} with {load_kw:.0f} kW", dead=counted(len(buses), "bus"))

    @Rule(Goal(name="ISOLA"), Isolated(outage=MATCH.outage), salience=Salience.FINISH)
    def FINALIZA_DEF(self, outage: Outage) -> None:
        """Isolation is done when no other rule of it applies."""
        self.achieve("REDUZ")
        self.because("the block is isolated, and {kw:.0f} kW of healthy load is dead", kw=outage.load_kw(outage.dead))
