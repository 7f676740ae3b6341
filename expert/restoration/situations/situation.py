"""All that a plan starts from, beyond the case and the faults."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from expert.errors import InputError
from expert.grid.network import Network
from expert.restoration.faults import Faults, checked_places, nearest

Action = tuple[str, str]  # what was done, and to which switch
# For each action: the states that a switch may be in before it, and the state that it leaves.
EFFECTS = {
    "trip": (("closed",), "tripped"),
    "open": (("closed",), "open"),
    "close": (("open", "tripped"), "closed"),
    "tag": (("open", "tripped"), "tagged"),
    "untag": (("tagged",), "open"),
}


@dataclass(frozen=True)
class Situation:
    open: tuple[str, ...] = ()  # today's state, before the first fault or step
    closed: tuple[str, ...] = ()
    locked: tuple[str, ...] = ()
    outages: Faults = ()  # to be taken out for planned work
    done: tuple[Action, ...] = ()  # since then, in order
    stuck: tuple[str, ...] = ()  # in the state that `done` leaves them in
    opened_by_hand: tuple[str, ...] = ()  # those of `done` that this request gives as opened outside the order

    @classmethod
    def of(cls, **lists: Any) -> Situation:
        """From a caller's arguments. One that is no list is left as it is, for `checked` to refuse."""
        return cls(**{name: as_tuple(value) for name, value in lists.items()})

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def checked(self, network: Network) -> Situation:
        """With each id as the case spells it. Raises `InputError` with all that contradicts the case."""
        problems: list[str] = []
        lists = {
            name: checked_switches(network, name, getattr(self, name), problems)
            for name in ("open", "closed", "locked", "stuck")
        }
        problems += [
            f"switch {name!r} is given as both open and closed" for name in lists["open"] if name in lists["closed"]
        ]
        checked_switches(network, "the steps done", dict.fromkeys(switch for _, switch in self.done), problems)
        outages = checked_places(network, self.outages, "outage", problems)
        done = tuple((action, network.spelt("link", switch)) for action, switch in self.done)
        situation = replace(self, outages=outages, done=done, **lists)
        if problems := problems or list(situation._contradictions(network)):
            raise InputError(problems)
        return situation

    def today(self) -> dict[str, str]:
        """By switch, the states that the user gave."""
        return dict.fromkeys(self.open, "open") | dict.fromkeys(self.closed, "closed")

    def now(self) -> dict[str, str]:
        """By switch that was given or has moved: "closed", "open", "tripped" or "tagged"."""
        return self.today() | {switch: EFFECTS[action][1] for action, switch in self.done}

    def to_dict(self) -> dict[str, Any]:
        return {
            "open": list(self.open),
            "closed": list(self.closed),
            "locked": list(self.locked),
            "outages": [dict(outage) for outage in self.outages],
            "done": [{"action": action, "switch": switch} for action, switch in self.done],
            "stuck": list(self.stuck),
        }

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Situation:
        """From the `situation` of a result."""
        done = tuple((step["action"], step["switch"]) for step in fields.get("done", ()))
        lists = {name: tuple(fields.get(name, ())) for name in ("open", "closed", "locked", "outages", "stuck")}
        return cls(done=done, **lists)

    def _contradictions(self, network: Network) -> Iterator[str]:
        states = self.today()
        for action, switch in self.done:
            state = states.get(switch) or normal_state(network, switch)
            before, states[switch] = EFFECTS[action]
            if state not in before:
                yield f"the step '{action} {switch}' cannot have been done: the switch was {state} at that point"


NORMAL = Situation()


def as_tuple(value: Any) -> Any:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return tuple(value) if is_list else () if value is None else value


def normal_state(network: Network, switch: str) -> str:
    return "closed" if network.normally_closed[network.link_index[switch]] else "open"


def checked_switches(network: Network, label: str, names: Iterable[str], problems: list[str]) -> tuple[str, ...]:
    """Each id once, as the case spells it. What is wrong is added to `problems`."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        problems.append(f"{label}: expected a list of switch ids, not {names!r}")
        return ()
    found = []
    for name in names:
        link = network.link_index.get(network.spelt("link", name)) if isinstance(name, str) else None
        if link is None:
            switches = [link.id for link in network.case.links if link.switch]
            problems.append(f"{label}: the case has no switch {name!r}{nearest(str(name), switches)}")
        elif network.case.links[link].switch is None:
            problems.append(f"{label}: link {name!r} has no switch")
        else:
            found.append(network.link_ids[link])
    return tuple(dict.fromkeys(found))
