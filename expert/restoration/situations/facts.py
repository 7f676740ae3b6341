"""The facts of today's state, of planned outages and of the return to normal."""

from expert.shell import Frame, Slot


class Abnormal(Frame):
    """A switch that was out of its normal state before the fault or the work began."""

    switch = Slot("its id")
    state = Slot("how it was found", "open", "closed")


class Unsupplied(Frame):
    """Buses that today's abnormal switching had left without supply."""

    buses = Slot("their ids")


class Done(Frame):
    """What an earlier plan has left standing."""

    action = Slot("tag: the tag still hangs; trip: the device has not been reclosed", "tag", "trip")
    switch = Slot("its id")


class Resting(Frame):
    """Buses whose generation tripped during an earlier plan, and may not be back yet."""

    buses = Slot("their numbers, in the case's order")


class Work(Frame):
    """An element to be taken out of service for planned work. It has one of the two fields."""

    bus = Slot("the bus")
    link = Slot("the link")


class Repaired(Frame):
    """The repair or the work is over, and the way back is wanted."""

    what = Slot("the faults and the work, in words")


class Displaced(Frame):
    """A switch that is not in the state to which the network is to return."""

    switch = Slot("its id")
    action = Slot("what would put it back", "open", "close")


class NextLeg(Frame):
    """A switch that could be closed next, on the way from one state of a live network to another."""

    switch = Slot("its id")
    leg = Slot("the openings that go before it, and the load that it strands and gains")


class Compromise(Frame):
    """No order leads all the way back within the limits, so one that stops short will do."""
