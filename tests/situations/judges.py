"""Judges the plans that start from somewhere else than the normal state, with the oracle and nothing of the product."""

import random
from copy import deepcopy

from tests.support.networks import random_case
from tests.support.oracle import Oracle


def awkward_case(seed, loops=True):
    """Fuses, switches at one end, locks, loops and generation, with up to three faults anywhere."""
    rng = random.Random(seed)
    shape = {"buses": rng.randint(8, 14), "ties": rng.randint(2, 4), "stress": rng.choice([0.5, 0.8, 1.1])}
    extras = {"fuzzy": rng.random() < 0.2, "extras": rng.random() < 0.4, "loops": rng.choice([0, 0, 0, 1, 2]) * loops}
    case = random_case(seed, **shape, **extras)
    for switch in (link["switch"] for link in case["links"] if "switch" in link):
        if rng.random() < 0.3:
            switch["kind"] = rng.choice(["fuse", "recloser", "breaker"])
        if rng.random() < 0.3:
            switch["at"] = rng.choice(["from", "to"])
        if rng.random() < 0.12:
            switch["locked"] = True
    case["faults"] = [some_place(case, rng) for _ in range(rng.choice([1, 1, 2, 3]))]
    return case | {"settings": {"max_nodes": 200}}


def some_place(case, rng):
    return {"bus": rng.choice(case["buses"])["id"]} if rng.random() < 0.4 else {"link": rng.choice(case["links"])["id"]}


def moves(plan):
    return [f"{step.action} {step.switch}" for step in plan.steps]


def states_after(steps):
    after = {"trip": "tripped", "open": "open", "untag": "open", "tag": "tagged", "close": "closed"}
    return {step["switch"]: after[step["action"]] for step in steps}


def edited(case, states, locked=()):
    """The case as a user would edit it. A tagged switch is locked open."""
    case = deepcopy(case)
    for link in case["links"]:
        if link["id"] in states:
            link["switch"]["normal"] = "closed" if states[link["id"]] == "closed" else "open"
        if link["id"] in locked or states.get(link["id"]) == "tagged":
            link["switch"]["locked"] = True
    return case


class Midway(Oracle):
    """The oracle of the state that some steps lead to. It remembers the first state, and which generation tripped."""

    def __init__(self, case, done, places, stuck=(), reclosing=()):
        super().__init__(edited(case, states_after(done) | dict.fromkeys(reclosing, "closed"), stuck), places)
        self.first = Oracle(case, [])
        self.before[0], self.resting, closed = self.first.before[0], set(), set(self.first.normal)
        for step in done if places else ():
            if step["action"] != "trip":
                (closed.add if step["action"] == "close" else closed.discard)(step["switch"])
                self.resting |= set(self.flows.node) - self.first.live(closed)

    def breaches(self, closed, interrupted=(), **more):
        return super().breaches(closed, {*interrupted, *self.resting}, **more)

    def walk(self, result, usual):
        """Carry out an order that starts from a live network. Returns the final state, and the tags that it moved."""
        closed, tags, moved = set(self.normal), set(), set()
        live = start = self.first.live(closed)
        lost, spells, since = set(self.flows.node) - live, {}, {}
        self.outage, self.faulted, block, self.normal = set(), set(), self.faulted, usual
        for number, step in enumerate(result["steps"], 1):
            action, switch = step["action"], step["switch"]
            assert (switch in closed) == (action == "open") and step["rule"] and step["reason"], step
            if action in ("tag", "untag"):
                tags.add(switch)
                continue
            assert switch in self.operable or switch in tags, step
            assert switch not in moved and action != "trip", step
            moved.add(switch)
            closed ^= {switch}
            before, live = live, self.live(closed)
            lost |= before - live
            since |= dict.fromkeys(before - live, number)
            for bus in (live - before) & start:
                spells.setdefault((since[bus], number), set()).add(bus)
            if action == "close":
                assert not self.has_new_loop(closed) and block.isdisjoint(live - before), step
                assert not self.breaches(closed, lost), step
        for (first, last), buses in spells.items():
            lead = f"Step {first} briefly interrupts {self.load_kw(buses):.0f} "
            assert any(text.startswith(lead) and f"until step {last}," in text for text in result["warnings"])
        assert round(result["interrupted_kw"][1], 3) == round(self.load_kw(set().union(*spells.values())), 3)
        self.faulted = block
        return closed, tags


def judge_replan(case, result):
    situation = result["situation"]
    done, places = situation["done"], result["faults"] + situation["outages"]
    if result["kind"] == "planned_outage":
        return judge_outage(case, result)
    tripped = [key for key, state in states_after(done).items() if state == "tripped" and key not in situation["stuck"]]
    oracle = Midway(case, done, places, situation["stuck"], tripped)
    tripped = [key for key in tripped if not oracle.faulted.issuperset(oracle.ends[key])]
    oracle = Midway(case, done, places, situation["stuck"], tripped)
    trips = [{"action": "trip", "switch": key, "rule": "earlier", "reason": "earlier"} for key in tripped]
    return oracle.judge(result | {"steps": trips + result["steps"]})


def judge_outage(case, result):
    situation = result["situation"]
    oracle = Midway(case, situation["done"], situation["outages"], situation["stuck"])
    closed, tags = oracle.walk(result, oracle.normal)
    live = oracle.live(closed)
    assert tags == oracle.tagged and closed.isdisjoint(tags) and set(result["faulted_buses"]) == oracle.faulted
    assert oracle.healthy <= live and oracle.faulted.isdisjoint(live)
    assert set(result["unrestored_buses"]) == set(oracle.flows.node) - live - oracle.faulted
    return closed


def judge_return(case, result):
    situation, actions = result["situation"], [step["action"] for step in result["steps"]]
    oracle = Midway(case, situation["done"], [], situation["stuck"])
    supplied = oracle.live(oracle.normal)
    closed, untagged = oracle.walk(result, oracle.first.normal)
    assert untagged == {key for key, state in states_after(situation["done"]).items() if state == "tagged"}
    assert set(actions[: len(untagged)]) <= {"untag"} and "tag" not in actions
    assert not any(step["switch"] in situation["stuck"] for step in result["steps"][len(untagged) :])
    assert set(result["displaced_switches"]) == closed ^ oracle.first.normal
    assert supplied & oracle.first.healthy <= oracle.live(closed)
    return closed
