"""The rule base for minimum losses: branch exchange on the healthy network, under restoration's own constraints."""

RULE_MODULES = ("shared", "objective", "exchange", "ordering")
