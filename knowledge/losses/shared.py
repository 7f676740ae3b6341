"""The rules that are taken from restoration as they stand, so that an edit there counts here too."""

from expert.rules import Rules
from knowledge import constraints, phases, preferences, reconfiguration, reduction, sequencing, situation


class Reduction(reduction.Reduction):
    pass


class Reconfiguration(reconfiguration.Reconfiguration):
    IMPOE_MANOBRA = None  # a switch cannot move alone in a healthy radial network


class Phases(phases.Phases):
    pass


class Constraints(constraints.Constraints):
    pass


class Preferences(preferences.Preferences):
    INDICE_MERITO = None  # INDICE_PERDAS takes its place


class Sequencing(sequencing.Sequencing):
    pass


class Situation(Rules):
    AVISA_CHAVE_ANORMAL = situation.Situation.AVISA_CHAVE_ANORMAL
