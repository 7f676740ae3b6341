"""The facts that only the rules for minimum losses use."""

from expert.shell import Frame, Slot


class Restart(Frame):
    """A request to search from an earlier plan."""

    keep = Slot("its operations")


class Shake(Frame):
    """A request for some exchanges by lot, to leave a local minimum."""

    left = Slot("how many are still to be made")
    seed = Slot("fixes the draw, so that the plan is the same on every run")


class Held(Frame):
    """A switch that was opened by lot. It stays open until the other loops have settled round it."""

    switch = Slot("its id")


class Waiting(Frame):
    """The switch that completes the exchange under way."""

    switch = Slot("its id")


class Trial(Frame):
    """The state before the last exchange, which that exchange was meant to improve on."""

    burden_kw = Slot("its losses, and the toll for its operations")
    was_sound = Slot("it broke no limit", True, False)
