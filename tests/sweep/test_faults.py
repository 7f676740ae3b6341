import random

import pytest

from expert import load_case
from expert.sweep.faults import distinct_faults, largest_first
from tests.support.networks import random_case, tiny
from tests.support.oracle import Oracle


@pytest.mark.parametrize("seed", range(25))
def test_every_way_to_isolate_is_planned_once(seed):
    case, rng = random_case(seed, loops=seed % 2), random.Random(seed)
    for link in case["links"]:
        if "switch" in link:
            link["switch"] |= {"at": rng.choice(["from", "to", "both"]), "locked": rng.random() < 0.2}
    oracle = Oracle(case)

    def isolation(fault):
        return tuple(map(frozenset, oracle._isolate([fault])))

    every = [{"bus": bus["id"]} for bus in case["buses"]] + [{"link": link["id"]} for link in case["links"]]
    faults = distinct_faults(load_case(case))
    swept = list(map(isolation, faults))
    assert len(swept) == len(set(swept))
    assert set(swept) == {found for found in map(isolation, every) if any(found)}
    assert sorted(largest_first(load_case(case))) == list(enumerate(faults))


def test_the_largest_outages_are_handed_out_first():
    order = [name for _, fault in largest_first(load_case(tiny("c-b/a#S a/d d~c"))) for name in fault.values()]
    assert order == ["S", "a", "a#S", "c", "b/a", "d", "a/d", "d~c"]
