"""Goal RECONF for minimum losses: open a switch, and close the tie of its loop, while that lowers the losses."""

from math import inf

from experta import AS, MATCH, NOT, Rule

from expert.restoration.facts import Examined
from expert.restoration.losses.exchanges import Exchange, Exchanges, losses_kw
from expert.restoration.losses.facts import Held, Restart, Shake, Trial, Waiting
from expert.rules import Flow, Forbidden, Goal, Link, Move, Operation, Prospect, Salience, State, Switching, Violation
from knowledge.losses.objective import LossRules

RECONF = Goal(name="RECONF")
MOST_TRIED = 12  # exchanges from one state
WORTH_KEEPING = 0.1  # a plan that adds this share to the saving is taken at once, in case the search is cut short


class BranchExchange(LossRules):
    @Rule(RECONF, AS.restart << Restart(keep=MATCH.keep), AS.state << State(), salience=Salience.ADJUST)
    def RETOMA_PLANO(self, restart: Restart, state: State, keep: tuple[Operation, ...]) -> None:
        """Carry on from the best plan so far."""
        switching = state["switching"].operate_all(self.study.network.links(op["switch"] for op in keep).tolist())
        self.retract(restart)
        self.advance(state, switching)
        for operation in keep:
            self.redeclare(operation)
        self.because("starts again from {switching}", switching=switching)

    @Rule(
        RECONF,
        Shake(left=MATCH.left, seed=MATCH.seed),
        State(switching=MATCH.switching),
        salience=Salience.EXAMINE,
    )
    def PERTURBA(self, switching: Switching, left: int, seed: int) -> None:
        """To leave a local minimum, make a few exchanges near one another by lot, whatever they do to the losses."""
        if exchange := self._exchanges(switching).drawn(f"{seed} {left}", near=self._held()):
            self._propose(exchange, 0)
            self.because("drew {exchange}", exchange=exchange)

    @Rule(
        RECONF,
        Trial(burden_kw=MATCH.burden_kw),
        State(switching=MATCH.switching),
        Flow(converged=True),
        salience=Salience.BACKTRACK,
    )
    def CONFERE_GANHO(self, switching: Switching, burden_kw: float) -> None:
        """The load flow has the last word: an exchange that does not really lower the losses is undone."""
        self.because("the losses are now {kw:.2f} kW", kw=losses_kw(switching))
        if self.burden_kw(switching) >= burden_kw:
            self.veto("losses of {kw:.2f} kW are no lower than before", kw=losses_kw(switching))

    @Rule(RECONF, Trial(was_sound=True), Violation(reading=MATCH.reading), salience=Salience.BACKTRACK)
    def RETROCEDE(self) -> None:
        """An exchange may not lead from a state within the limits to one outside them."""
        self.veto("{reading}")

    @Rule(RECONF, State(switching=MATCH.switching), Flow(), NOT(Shake()), NOT(Examined()), salience=Salience.EXAMINE)
    def PROCURA_TROCA(self, switching: Switching) -> None:
        """Rank the exchanges by an estimate of what they save. Those made by lot stay until no other saves any more."""
        is_sound, exchanges = not self.find(Violation), self._exchanges(switching)
        most = MOST_TRIED if is_sound else 1
        savers = exchanges.savers(self.toll_kw, most, held=self._held())
        if not savers:
            for held in self.find(Held):
                self.retract(held)
            savers = exchanges.savers(self.toll_kw, most)
        self.declare(Examined())
        for place, exchange in enumerate(savers):
            self._propose(exchange, place)
        self.visit_once((switching.operated, bool(self.find(Held))))
        self.because("{count} exchanges should lower the losses", count=len(savers))

    @Rule(RECONF, State(switching=MATCH.switching), Examined(), NOT(Violation()), salience=Salience.EXAMINE)
    def ACEITA_ESTADO(self, switching: Switching) -> None:
        """A state within the limits is a plan when no exchange improves on it, or at once if it is far the best."""
        promise = -1 if self._is_far_better(self.burden_kw(switching)) else MOST_TRIED
        self.declare(Prospect(action="finish", switch=None, bound=None, promise=promise, need=None, option=None))

    @Move(
        RECONF,
        AS.state << State(switching=MATCH.switching),
        Prospect(action="open", switch=MATCH.switch, option=MATCH.exchange, promise=MATCH.promise),
        Link(id=MATCH.switch, operable=True),
        NOT(Forbidden(switch=MATCH.switch)),
        rank=lambda promise: promise,
    )
    def ABRE_CHAVE(self, state: State, switching: Switching, exchange: Exchange) -> None:
        """Open a switch on the loop that an open one would make."""
        for trial in self.find(Trial):
            self.retract(trial)
        if shakes := self.find(Shake):
            self._count_off(shakes[0], exchange)
        else:
            before_kw = self.burden_kw(switching) if self.find(Flow, converged=True) else inf
            self.declare(Trial(burden_kw=before_kw, was_sound=not self.find(Violation)))
        self._operate(state, exchange.opens, settled=False)
        self.declare(Waiting(switch=exchange.closes))
        self.because("the new open point of a loop, for lower losses")

    @Rule(
        RECONF,
        AS.waiting << Waiting(switch=MATCH.switch),
        Link(id=MATCH.switch, operable=True, tie=MATCH.tie),
        NOT(Forbidden(switch=MATCH.switch)),
        AS.state << State(switching=MATCH.switching),
        salience=Salience.ADJUST,
    )
    def FECHA_CHAVE(self, state: State, waiting: Waiting, switch: str, tie: str | None) -> None:
        """Close the switch that feeds what the opening has cut off."""
        self.retract(waiting)
        self._operate(state, switch, settled=True)
        self.because("{tie} tie, a way to the load with lower losses" if tie else "{switch} is closed as it was")

    def _exchanges(self, switching: Switching) -> Exchanges:
        is_capped = "max_transfers" in self.settings.model_fields_set
        exchanges = Exchanges(switching, self.settings.max_transfers if is_capped else inf)
        exchanges.keep_phases()  # FASE_MORTA would object to the rest, but only after a load flow
        return exchanges

    def _is_far_better(self, burden_kw: float) -> bool:
        if self.search is None or (best_kw := self.search.objective.best) is None:
            return True
        return best_kw - burden_kw > WORTH_KEEPING * abs(self.normal_losses_kw - best_kw) + self.toll_kw

    def _held(self) -> list[str]:
        return [held["switch"] for held in self.find(Held)]

    def _propose(self, exchange: Exchange, place: int) -> None:
        self.declare(
            Prospect(action="open", switch=exchange.opens, bound=None, promise=place, need=None, option=exchange)
        )

    def _count_off(self, shake: Shake, exchange: Exchange) -> None:
        self.retract(shake)
        self.declare(Held(switch=exchange.opens))
        if shake["left"] > 1:
            self.declare(Shake(left=shake["left"] - 1, seed=shake["seed"]))

    def _operate(self, state: State, switch: str, settled: bool) -> None:
        """A switch that goes back to its normal state drops out of the plan."""
        link = self.study.network.link_index[switch]
        after = state["switching"].operate(link)
        self.advance(state, after, settled)
        for undone in self.find(Operation, switch=switch):
            self.retract(undone)
        if link in after.operated:
            self.record(after, link)
