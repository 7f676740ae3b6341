import pytest

from expert.errors import InputError
from expert.formats import load_case


@pytest.fixture
def document():
    """A small case that uses every field."""
    return {
        "format": 1,
        "name": "São João",
        "origin": "made up",
        "buses": [
            {"id": "1", "kv": 13.8, "x": 1200.5, "y": -2.25, "attributes": {"zone": "north", "code": "007"}},
            {"id": "2", "kv": 13.8},
            {"id": "Praça", "kv": 13.8},
            {"id": "4", "kv": 0.4},
        ],
        "sources": [{"id": "=E1", "bus": "1", "v_pu": 1.025, "capacity_kva": 12000}],
        "links": [
            {
                "id": "1-2",
                "from": "1",
                "to": "2",
                "r_ohm": 0.25,
                "x_ohm": 1.125,
                "b_us": 12.5,
                "ampacity_a": 1400,
                "switch": {"normal": "closed", "kind": "breaker", "remote": True, "attributes": {"crew": [1, "a"]}},
            },
            {"id": "L2", "from": "2", "to": "Praça", "r_ohm": 0.5, "switch": {"normal": "closed", "locked": True}},
            {"id": "T", "from": "Praça", "to": "4", "r_ohm": 0.002, "ratio": 1.05, "capacity_kva": 630},
            {"id": "tie", "from": "Praça", "to": "1", "switch": {"normal": "open", "tie": "internal", "at": "to"}},
        ],
        "loads": [
            {"bus": "2", "p_kw": 1250, "q_kvar": -300.5, "name": 'Hospital; "São José", east', "priority": 5},
            {"bus": "Praça", "p_kw": [900, 1000, 1500.5], "q_kvar": [10, 20, 30], "customers": 1200},
        ],
        "generators": [{"bus": "4", "p_kw": [0, 50, 80], "attributes": {"solar": True, "year": 2019}}],
        "shunts": [{"bus": "2", "p_kw": 0.5, "q_kvar": -600}],
        "faults": [{"bus": "2"}, {"link": "T"}],
        "settings": {"max_voltage_drop_pct": [8, 8, 9.5], "alpha": {"voltage": 0.75}, "strategy": "constructive"},
    }


@pytest.fixture
def problems():
    def of(source):
        with pytest.raises(InputError) as caught:
            load_case(source)
        return caught.value.problems

    return of
