"""Goal MANOBRA: take a live network to another state, a section at a time. Planned outages and the return use it."""

from experta import MATCH, Rule

from expert.restoration.situations.facts import NextLeg
from expert.restoration.situations.passage import Leg, Passage
from expert.rules import Goal, Move, Operation, Rules, Salience, State, Step, Violation

MANOBRA = Goal(name="MANOBRA")


def gentleness(leg: Leg) -> tuple[float, ...]:
    """First the legs that need no room made; of those, the least load left waiting; then the most brought back.

    Joining dead sections is the last resort, after even stopping short (1), so that no order ends on such a step.
    """
    return 2 if leg.is_ahead else 0, len(leg.makes_room), leg.stranded_kw, -leg.gained_kw, leg.closes


class Passages(Rules):
    @Rule(MANOBRA, Violation(reading=MATCH.reading), salience=Salience.BACKTRACK)
    def MANOBRA_INSEGURA(self) -> None:
        """The limits must hold after every closing."""
        self.veto("in this order, {reading}")

    @Rule(MANOBRA, State(switching=MATCH.passage), salience=Salience.EXAMINE)
    def PROCURA_MANOBRA(self, passage: Passage) -> None:
        """Look for the switches that could be closed next. When none is left, open the rest, the outermost first."""
        ids = self.study.network.link_ids
        if passage.to_close:
            self.visit_once((passage.target, passage.layout.closed.tobytes()))
            for leg in passage.legs():
                self.declare(NextLeg(switch=ids[leg.closes], leg=leg))
            self.because("{count} switches are still to close", count=len(passage.to_close))
        else:
            for link in passage.in_turn(passage.to_open):
                passage = self._add_leg_step(passage, link, "cuts off")
            self.achieve()
            self.because("every closing has its step")

    @Move(MANOBRA, NextLeg(switch=MATCH.switch, leg=MATCH.leg), rank=gentleness, any_will_do=True)
    def PASSA_TRECHO(self, leg: Leg) -> None:
        """Open the switches round a section, and close its new supply straight after, so that no loop is ever made."""
        [state] = self.find(State)
        passage = state["switching"]
        for offered in self.find(NextLeg):
            self.retract(offered)
        for link in leg.makes_room:
            passage = self._add_leg_step(passage, link, "opened early, to keep within the limits; cuts off")
        for link in passage.in_turn(leg.opens):
            passage = self._add_leg_step(passage, link, "cuts off")
        self.advance(state, self._add_leg_step(passage, leg.closes, "feeds"))
        self.because("{switch} is closed next")

    def _add_leg_step(self, passage: Passage, link: int, effect: str) -> Passage:
        """The step shows the rule that chose the switch: an operation's, or the one that put it on a block's edge."""
        switch, after = self.study.network.link_ids[link], passage.operate(link)
        deferred = self.find(Step, phase="isolate", switch=switch)
        for step in deferred:
            self.retract(step)
        choices = deferred or self.find(Operation, switch=switch)
        if not choices:  # without DELIMITA_OBRA, the rules for a fault have given it a step already
            return after
        chosen = choices[0]
        action, detail = "close" if after.layout.closed[link] else "open", f"{effect} {passage.change_kw(after):.0f} kW"
        self.declare(Step(phase="restore", action=action, switch=switch, operation=chosen, detail=detail))
        return after
