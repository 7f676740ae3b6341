"""The facts that restoration rules match and declare."""

from expert.shell import Frame, Slot

ATTRIBUTES = "the custom values from the case; match one as attributes__name"
FEEDER = "the id of the link at the head of its feeder in the normal state, or None"


# The network. These describe it up to the end of isolation; what a plan does next is in `Operation`.


class Bus(Frame):
    """A bus of the case."""

    id = Slot("its id")
    state = Slot("dead: healthy, but cut off by isolation", "supplied", "dead", "faulted")
    kv = Slot("nominal voltage")
    feeder = Slot(FEEDER)
    attributes = Slot(ATTRIBUTES)


class Link(Frame):
    """A line, cable, transformer or switch."""

    id = Slot("its id")
    state = Slot("tagged: open, and may not be closed", "closed", "open", "tripped", "tagged")
    kind = Slot("line: it has no switch", "line", "switch", "breaker", "recloser", "fuse")
    operable = Slot("it has a switch that is not locked", True, False)
    normal = Slot("its normal state", "closed", "open")
    tie = Slot("for a normally open switch", "internal", "external", None)
    at = Slot("the end where its switch stands", "from", "to", "both")
    remote = Slot("under remote control", True, False)
    from_bus = Slot("one end; says nothing of the direction of supply")
    to_bus = Slot("the other end")
    feeder = Slot(f"for a normally closed link, {FEEDER}")
    attributes = Slot(f"{ATTRIBUTES}; those of its switch are included")


class Terminal(Frame):
    """One end of a link."""

    bus = Slot("the bus at this end")
    link = Slot("the link")
    other = Slot("the bus at the other end")
    end = Slot("which end this is", "from", "to")


class Load(Frame):
    """A load of the case."""

    bus = Slot("where it is")
    name = Slot("its name, or None")
    p_kw = Slot("its most possible demand")
    priority = Slot("its weight")
    customers = Slot("how many, or None")
    feeder = Slot(FEEDER)
    attributes = Slot(ATTRIBUTES)


class Generator(Frame):
    """A generator of the case."""

    bus = Slot("where it is")
    name = Slot("its name, or None")
    p_kw = Slot("its most possible output")
    feeder = Slot(FEEDER)
    attributes = Slot(ATTRIBUTES)


class Source(Frame):
    """A substation or grid connection."""

    id = Slot("its id")
    bus = Slot("where it is")
    capacity_kva = Slot("its rating, or None")
    attributes = Slot(ATTRIBUTES)


# Isolation


class Fault(Frame):
    """A fault. It has one of the two fields."""

    bus = Slot("the faulted bus")
    link = Slot("the faulted link")


class Protector(Frame):
    """The nearest breaker, recloser or fuse between a fault and a source."""

    switch = Slot("the device; None if the fault is fed through none")
    fault = Slot("the fault, in words")


class Reordered(Frame):
    """The order of reclosing has been checked against the limits."""


class Isolated(Frame):
    """The network once the faults are isolated."""

    outage = Slot("the isolated network")


class Island(Frame):
    """Connected healthy buses that isolation cuts off."""

    buses = Slot("their ids")
    load_kw = Slot("their load, fuzzy")


# Policy. Declare these before the search begins.


class Forbidden(Frame):
    """A switch that restoration must leave as it is. Isolation may still open it."""

    switch = Slot("its id")


class Tariff(Frame):
    """The cost of one kind of operation."""

    kind = Slot("open: a normally closed switch left open", "open", "internal", "external")
    cost = Slot("a number or a fuzzy number")


class Surcharge(Frame):
    """An extra cost for operating one switch."""

    switch = Slot("its id")
    cost = Slot("a number or a fuzzy number")


class ColdLoad(Frame):
    """A bus draws more than usual just after it is restored. Limits must hold then too."""

    bus = Slot("its id")
    factor = Slot("its demand at pickup over its usual demand")


class Folded(Frame):
    """Buses that the search need not look at."""

    buses = Slot("their numbers, in the case's order")


class Imposed(Frame):
    """A switch that every plan must operate."""

    switch = Slot("its id")


# The search


class State(Frame):
    """The switching that the search is looking at."""

    switching = Slot("the switch states, with cost, transfers, restored_kw and supplies(bus)")
    settled = Slot("false between an opening and its closing, when limits are not checked", True, False)


class Flow(Frame):
    """The load flow of the present state: for each limit, the reading that comes off worst, or None."""

    survey = Slot("the whole flow; survey.read(quantity, element, limit_pct) reads any element")
    converged = Slot("it has a solution", True, False)
    drop = Slot("voltage below nominal")
    rise = Slot("voltage above nominal")
    loading = Slot("loading of a link")
    source = Slot("loading of a source")


class Violation(Frame):
    """A limit that the present state breaks. Its author is the constraint that objects."""

    reading = Slot("quantity, element, value_pct, limit_pct and possibility")


class Examined(Frame):
    """The options of the present state have been worked out."""


class Prospect(Frame):
    """A move that could be made next."""

    action = Slot("finish: take the present state as a plan", "open", "close", "finish")
    switch = Slot("its id; None for finish")
    bound = Slot("the best that a plan could be after it")
    promise = Slot("its place in the order of trying")
    need = Slot("what it answers: a reading, or the dead load")
    option = Slot("what it does to the state")


class Reserve(Frame):
    """The less promising options of the present state, which are not prospects yet."""

    options = Slot("each with its need")
    bound = Slot("the best that a plan could be after any of them")
    promise = Slot("its place in the order of trying")


class Operation(Frame):
    """A switch that the plan operates to restore supply."""

    action = Slot("what is done", "open", "close")
    switch = Slot("its id")
    transfer = Slot("it opens between two buses that kept their supply", True, False)


class Revision(Frame):
    """A request to search near an earlier plan."""

    keep = Slot("the operations of that plan that stay")
    outline = Slot("how wide the search may go")


class Sectionalised(Frame):
    """The constructive strategy has divided the dead area into blocks."""


class Candidate(Frame):
    """A finished switching, to be appraised and put in order."""

    switching = Slot("the final switch states")


class Appraisal(Frame):
    """What a finished switching is worth."""

    worth = Slot("restored_kw, merit and cost together, as the search compares them")
    cost = Slot("fuzzy")
    quality_index = Slot("from 0 to 10")
    merit = Slot("fuzzy")


# The plan


class Pending(Frame):
    """A tie of the plan that has no step yet."""

    switch = Slot("its id")
    closing = Slot("the section that it feeds, and the openings round it")


class Step(Frame):
    """One line of the switching order. Lines go by phase, then by `order`, then as they were declared."""

    phase = Slot("its part of the order", "untag", "trip", "open", "tag", "reclose", "restore", "isolate", "secure")
    action = Slot("what is done", "trip", "open", "tag", "close", "untag")
    switch = Slot("its id")
    order = Slot("optional: least first")
    detail = Slot("optional: words to add to its reason")
    operation = Slot("optional: the Operation that it carries out, whose rule and reason it then shows")


class Notice(Frame):
    """A warning for the operator, in the words of its author's reason."""

    about = Slot("what it concerns")
    first = Slot("optional: it must be heeded before the first step", True, False)
