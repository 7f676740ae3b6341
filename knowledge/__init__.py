"""The rule base for restoration. Among rules of equal salience, those of an earlier module fire first."""

import expert.shell  # noqa: F401  (makes experta importable)

RULE_MODULES = (
    "isolation",
    "reduction",
    "reconfiguration",
    "phases",
    "constraints",
    "preferences",
    "exchange",
    "constructive",
    "destructive",
    "sequencing",
    "situation",
    "maintenance",
    "reversion",
    "passage",
)
