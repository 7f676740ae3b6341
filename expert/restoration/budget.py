"""How many nodes a search gets. It depends on the input alone, so the plan is the same on every machine."""

from math import inf

from expert.restoration.study import Study

NODES_ON_A_SMALL_NETWORK = 3800
BUSES_THAT_DOUBLE_A_NODE = 1400
FEWEST_NODES = 60


def default_nodes(study: Study) -> int:
    """About five seconds' worth."""
    node_cost = (1 + study.network.bus_count / BUSES_THAT_DOUBLE_A_NODE) * study.solver.effort
    return max(FEWEST_NODES, int(NODES_ON_A_SMALL_NETWORK / node_cost))


def time_limit_problems(time_limit_s: float | None) -> list[str]:
    if time_limit_s is None or (isinstance(time_limit_s, int | float) and 0 < time_limit_s < inf):
        return []
    return [f"the time limit must be a number of seconds above zero, not {time_limit_s!r}"]
