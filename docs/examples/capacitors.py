"""Sites and sizes capacitor banks: the cheapest set that brings a feeder's voltage drop within a limit.

python docs/examples/capacitors.py cases/baran-wu-33.json
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

import expert
from expert.shell import Constraint, Engine, Frame, Fuzzy, Goal, Move, RuleBase, Search, Slot, within

# isort: split
from experta import AS, MATCH, NOT, TEST, Rule

SITES = ("8", "14", "18", "30", "33")
PRICES = {300: Fuzzy(1400, 1500, 1800), 600: Fuzzy(2200, 2400, 2900), 900: Fuzzy(2900, 3200, 3900)}  # by kvar
MAX_DROP_PCT = Fuzzy(6.0, 6.0, 6.5)
MAX_KVAR = 2100  # under the feeder's reactive load


class Site(Frame):
    bus = Slot("a bus with room for one bank")


class Model(Frame):
    kvar = Slot("a size that can be bought")
    price = Slot("its fuzzy price, installed")


class Limits(Frame):
    drop_pct = Slot("the greatest voltage drop, a fuzzy number")
    alpha = Slot("how possible it must be that the drop is within it")
    kvar = Slot("the most that may be installed")


class Bank(Frame):
    bus = Slot("where it is installed")
    kvar = Slot("its size")


class Total(Frame):
    cost = Slot("of the banks so far")
    kvar = Slot("likewise")


class Voltage(Frame):
    drop_pct = Slot("the worst drop with the banks so far, a fuzzy number")


class Capacitors(Engine):
    network: dict  # a case file's content

    @Rule(Goal(name="SUPPORT"), NOT(Voltage()))
    def LOAD_FLOW(self) -> None:
        """Solve a copy of the case that has the banks chosen so far."""
        banks = [{"bus": bank["bus"], "q_kvar": -bank["kvar"]} for bank in self.find(Bank)]
        case = expert.load_case({**self.network, "shunts": [*self.network.get("shunts", []), *banks]})
        result = expert.check(case, {"load_spread_pct": [-5, 10]}).to_dict()
        drop_pct = Fuzzy.of(result["max_voltage_drop_pct"])
        self.declare(Voltage(drop_pct=drop_pct))
        self.because("the drop is {drop:.2f}% at bus {bus}", drop=drop_pct, bus=result["max_voltage_drop_at"])

    @Move(
        Goal(name="SUPPORT"),
        AS.total << Total(cost=MATCH.cost),
        AS.voltage << Voltage(),
        Site(bus=MATCH.bus),
        NOT(Bank(bus=MATCH.bus)),
        Model(kvar=MATCH.kvar, price=MATCH.price),
        combine=("bus", "kvar"),
        bound=lambda cost, price: cost + price,
    )
    def INSTALL(self, total: Total, voltage: Voltage, bus: str, kvar: int, price: Fuzzy) -> None:
        """Install one more bank, at a site that has none."""
        self.declare(Bank(bus=bus, kvar=kvar))
        self.modify(total, cost=total["cost"] + price, kvar=total["kvar"] + kvar)
        self.retract(voltage)
        self.because("{kvar} kvar at bus {bus}")

    @Constraint(Total(kvar=MATCH.kvar), Limits(kvar=MATCH.most), TEST(lambda kvar, most: kvar > most))
    def NO_EXPORT(self) -> None:
        """The feeder may not export reactive power."""
        self.veto("{kvar} kvar is more than {most}")

    @Rule(
        Goal(name="SUPPORT"),
        Voltage(drop_pct=MATCH.drop),
        Limits(drop_pct=MATCH.limit, alpha=MATCH.alpha),
        TEST(lambda drop, limit, alpha: within(drop, limit, alpha)),
        Total(cost=MATCH.cost),
    )
    def SUPPORTED(self, cost: Fuzzy) -> None:
        """The goal is met once the drop is within its limit."""
        self.appraise(cost)
        self.achieve()
        self.because("the drop is within its limit, at a cost of {cost}")


def search(network: dict, sites: Iterable[str] = SITES, drop_pct: Fuzzy = MAX_DROP_PCT, alpha: float = 1) -> Search:
    engine = RuleBase(Capacitors).engine()
    engine.network = network
    engine.reset(
        *(Site(bus=bus) for bus in sites),
        *(Model(kvar=kvar, price=price) for kvar, price in PRICES.items()),
        Limits(drop_pct=drop_pct, alpha=alpha, kvar=MAX_KVAR),
        Total(cost=Fuzzy.of(0), kvar=0),
        goals=["SUPPORT"],
    )
    return Search(engine, order="best_first")


def main(path: str) -> None:
    network = json.loads(Path(path).read_text(encoding="utf-8"))
    for alpha in (1, 0.7):
        siting = search(network, alpha=alpha)
        solution = siting.next()
        print(f"alpha {alpha}, after {siting.budget.nodes} nodes:{'' if solution else ' no set of banks is enough'}")
        for firing in solution.firings if solution else ():
            print(f"  {firing.rule:<10} {firing.reason}")


if __name__ == "__main__":
    main(sys.argv[1])
