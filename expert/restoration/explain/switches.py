"""Why a plan operates a switch, or why not: from what fired, then by plain swaps, then by solving again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from experta import Fact

from expert.restoration.explain.answer import Explanation
from expert.restoration.explain.conditions import bar, disabled
from expert.restoration.explain.inquiry import Inquiry, said
from expert.restoration.explain.rivals import Rival
from expert.restoration.facts import Forbidden, Imposed, Operation, Surcharge
from expert.restoration.space import Switching
from expert.shell.trace import author

MOST_SWAPS = 2
DONE = {"trip": "tripped", "open": "opened", "tag": "tagged", "untag": "untagged", "close": "closed"}
UNDECIDED = "not_tried"


def in_the_plan(switch: str, steps: Sequence[Mapping[str, Any]]) -> Explanation | None:
    """The start of an explanation, from a result's steps; None if none of them names the switch."""
    own = [{"number": number, **step} for number, step in enumerate(steps, 1) if step["switch"] == switch]
    if not own:
        return None
    actions = [step["action"] for step in own]
    done = " and ".join(f"{DONE.get(step['action'], step['action'])} in step {step['number']}" for step in own)
    if "tag" in actions and "untag" not in actions:
        return Explanation("switch", switch, "tagged", f"{switch} is {done}, and may not be closed.", own)
    return Explanation("switch", switch, "tripped" if "trip" in actions else "operated", f"{switch} is {done}.", own)


class SwitchQuestion:
    """Each stage costs more than the one before, and adds to `answer`."""

    def __init__(self, inquiry: Inquiry, link: int) -> None:
        self.inquiry, self.link, self.switch = inquiry, link, inquiry.network.link_ids[link]
        self.ways: list[list[Fact]] = []  # to solve again: each is a set of further facts
        self.is_open = not inquiry.outage.layout.closed[link]
        self.verb = "closes" if self.is_open else "opens"
        answer = in_the_plan(self.switch, [step.to_dict() for step in inquiry.plan.steps])
        self.answer = self._why(answer) if answer else self._why_not()
        for fact in inquiry.facts(Surcharge, switch=self.switch) if self.ways else ():
            self.answer.notes.append(f"Operating it costs {fact['cost']:g} extra: {said(author(fact))}.")

    def swap(self) -> None:
        """Put the switch in the place of one of the plan's, or add it, and change nothing else."""
        if self.answer.steps or not self.ways:
            return
        for switching, change in islice(self._swaps(), MOST_SWAPS):
            if trial := self.inquiry.pose(switching, change):
                self.answer.trials.append(trial)
        if self.answer.trials and all(trial.vetoes for trial in self.answer.trials):
            first = self.answer.trials[0]
            change = first.change.replace(f" {self.switch} ", " it ", 1)
            self._decide("vetoed", f"{change[0].lower()}{change[1:]} {first.vetoes[0].in_short}")

    def solve(self, max_nodes: int) -> None:
        """Find the best plan that does the opposite with this switch."""
        answer, plan = self.answer, self.inquiry.plan
        if found := self.inquiry.solve(self.ways, max_nodes):
            answer.search = {"complete": found.complete, "nodes": found.nodes}
            answer.vetoes = [] if found.plan else found.vetoes
            rivals = [Rival.of(found.plan, plan)] if found.plan else []
        else:
            answer.notes.append(
                f"The problem was not solved again {'without' if answer.steps else 'with'} it, to save time;"
                " `expert-restore explain` does that."
            )
            rivals = []
        for trial in answer.trials:
            # A search that is cut short, or a narrow strategy, can miss the plain swap.
            if trial.rival and (not rivals or Rival.of(trial.rival.plan, rivals[0].plan).standing == "better"):
                rivals = [trial.rival]
        answer.rival = rivals[0] if rivals else None
        answer.trials = [trial for trial in answer.trials if not found or not trial.rival]
        if answer.rival and answer.rival.standing == "better":
            answer.verdict = answer.verdict if answer.steps else UNDECIDED
            self._decide("missed", "the search did not come to it, though a plan with it ranks higher")
            answer.notes.append(f"That plan is better than the one given. {self._why_missed(answer.rival)}")
        elif answer.rival:
            plans = "plan" if found and found.complete else "plan found"
            self._decide(answer.rival.standing, f"no {plans} that {self.verb} it is better")
        elif found and found.vetoes and not found.vetoes[0].reading and found.complete:
            self._decide("vetoed", f"operating it {found.vetoes[0].in_short}")
        elif found:
            cut_off = "it feeds healthy load, and " * bool(
                self.inquiry.space and self.inquiry.space.is_transfer[self.link]
            )
            self._decide("no_plan", f"{cut_off}no plan was found that {self.verb} it")
        if answer.rival and not answer.steps:
            live = answer.rival.plan.replay.layout.live
            if not live[list(self.inquiry.network.ends[self.link])].any():
                answer.notes.append(f"In that plan {self.switch} achieves nothing: both its ends stay dead.")

    def _decide(self, verdict: str, reason: str) -> None:
        if self.answer.verdict == UNDECIDED:
            self.answer.verdict, self.answer.summary = verdict, self._stays(reason)

    def _stays(self, reason: str) -> str:
        if self.inquiry.network.case.links[self.link].switch is None:  # it may well be dead, or open at a switch beside
            return f"{self.switch} is not operated: {reason}."
        return f"{self.switch} stays {'open' if self.is_open else 'closed'}: {reason}."

    def _why_missed(self, rival: Rival) -> str:
        plan = self.inquiry.plan
        if not plan.search.complete:
            return "The search for the plan was cut short; give it a larger max_nodes."
        if plan.settings.min_improvement:
            return f"The search ignores gains in merit of {plan.settings.min_improvement:g} or less."
        if rival.objective == "merit" and rival.plan.interrupted_kw.mode > plan.interrupted_kw.mode:
            return "It interrupts more healthy load, which the search does not do for the sake of merit alone."
        return f"The rules of the {plan.settings.strategy} strategy do not propose it{disabled(self.inquiry)}."

    def _why(self, answer: Explanation) -> Explanation:
        inquiry = self.inquiry
        inquiry.ground(answer, (step.firing for step in inquiry.plan.steps if step.switch == self.switch))
        is_chosen = inquiry.facts(Operation, switch=self.switch) and not inquiry.facts(Imposed, switch=self.switch)
        if is_chosen and inquiry.is_restoration:
            self.ways = [[Forbidden(switch=self.switch)]]
        return answer

    def _why_not(self) -> Explanation:
        inquiry, link, space = self.inquiry, self.link, self.inquiry.space
        if found := bar(inquiry, link):
            answer = Explanation("switch", self.switch, found.verdict, self._stays(found.reason))
            inquiry.ground(answer, [found.firing])
            return answer
        layout, ids = inquiry.outage.layout, inquiry.network.link_ids
        if not (space and self.is_open and layout.joined(link)):
            self.ways = [[Imposed(switch=self.switch)]]
            return Explanation("switch", self.switch, UNDECIDED, self._stays(f"no step {self.verb} it"))
        # Any plan that closes it must open one switch of the loop that it makes.
        loop = [other for other in layout.loop(link).tolist() if not bar(inquiry, other)]
        loop.sort(key=lambda other: bool(inquiry.plan.replay.layout.closed[other]))
        self.ways = [[Imposed(switch=ids[other]), Imposed(switch=self.switch)] for other in loop]
        is_live = layout.is_live(inquiry.network.ends[link][0])
        where = "both its ends are live" if is_live else "both its ends are in one dead island"
        unless = " unless another switch were opened" if loop else ", in which no switch may be opened"
        summary = self._stays(f"{where} after isolation, so closing it would make a loop{unless}")
        return Explanation("switch", self.switch, "both_ends_live" if is_live else "same_island", summary)

    def _swaps(self) -> Iterator[tuple[Switching, str]]:
        """Those that are radial, and supply all that the plan does."""
        final, network = self.inquiry.final, self.inquiry.network
        if final is None:
            return
        doing = f"{'Closing' if self.is_open else 'Opening'} {self.switch}"
        imposed = {fact["switch"] for fact in self.inquiry.facts(Imposed)}
        alike = [link for link in sorted(final.operated) if final.layout.closed[link] == self.is_open]
        for other in [*([None] if self.is_open else []), *(k for k in alike if network.link_ids[k] not in imposed)]:
            switching = final.operate_all([self.link] if other is None else [self.link, other])
            layout = switching.layout
            is_radial = set(layout.chords) <= set(final.layout.chords)
            is_used = any(map(layout.is_live, network.ends[self.link]))
            if is_radial and is_used and (layout.live >= final.layout.live).all():
                how = "as well" if final.operated else "alone"
                yield switching.tidied(), f"{doing} {how if other is None else f'instead of {network.link_ids[other]}'}"
