"""The CPU cost of one firing against the size of the network, by our matcher and by experta's own."""

import json
from collections.abc import Iterator
from statistics import median
from time import process_time
from typing import Any

from expert.shell import RuleBase  # first: it makes experta importable

# isort: split
from experta import AS, MATCH, NOT, Fact, KnowledgeEngine, Rule

SIZES = (30, 3_000, 30_000)
BLOCK = 10  # buses between two switches
ENOUGH_S = 0.5


class Bus(Fact):
    pass


class Link(Fact):
    pass


class Isolation(KnowledgeEngine):
    """Plain experta, so that both engines run the same rules."""

    fired = 0

    @Rule(
        Bus(id=MATCH.near, faulted=True),
        Link(near=MATCH.near, far=MATCH.far, switch=None),
        AS.bus << Bus(id=MATCH.far, faulted=False),
        salience=1,
    )
    def ISOLA_TRECHO(self, bus: Bus) -> None:
        self.fired += 1
        self.modify(bus, faulted=True)

    @Rule(
        Bus(id=MATCH.near, faulted=True),
        AS.link << Link(near=MATCH.near, far=MATCH.far, switch="closed"),
        NOT(Bus(id=MATCH.far, faulted=True)),
    )
    def ABRE_NF(self, link: Link) -> None:
        self.fired += 1
        self.modify(link, switch="tagged")


def feeder(buses: int) -> Iterator[Fact]:
    for bus in range(buses):
        yield Bus(id=bus, faulted=False)
        yield Link(near=bus, far=bus + 1, switch=None if (bus + 1) % BLOCK else "closed")


def cost(engine: Any, buses: int) -> dict[str, float]:
    """Load a feeder, then isolate a fault in its middle block again and again. Gives the median of the rules' runs."""

    def isolate() -> float:
        engine.fired = 0
        fault = engine.declare(Bus(id=BLOCK * (buses // BLOCK // 2), faulted=True))
        start = process_time()
        engine.run()
        spent_s = process_time() - start
        if engine.fired != BLOCK:
            raise RuntimeError(f"{engine.fired} firings isolated a block of {BLOCK} buses")
        engine.retract(fault)
        for fact in [engine.facts[key] for key in list(reversed(engine.facts))[:BLOCK]]:
            engine.modify(fact, **({"faulted": False} if isinstance(fact, Bus) else {"switch": "closed"}))
        engine.run()
        return spent_s

    start = process_time()
    engine.reset()
    engine.declare(*feeder(buses))
    isolate()  # indexes are built on first use, which is part of loading
    load_s, times_s = process_time() - start, [isolate()]
    while sum(times_s) < ENOUGH_S:
        times_s.append(isolate())
    return {"firing_us": round(1e6 * median(times_s) / BLOCK, 1), "load_s": round(load_s, 3)}


def measure(sizes: tuple[int, ...] = SIZES) -> dict[str, Any]:
    results = {}
    for buses in sizes:
        ours, stock = cost(RuleBase(Isolation).engine(), buses), cost(Isolation(), buses)
        speed_up = round(stock["firing_us"] / ours["firing_us"], 1)
        results[f"{buses} buses"] = {"indexed": ours, "experta": stock, "speed_up": speed_up}
    return results


if __name__ == "__main__":
    for name, figures in measure().items():
        print(f"{name}: {json.dumps(figures)}")
