"""Reconfiguration of the healthy network for minimum losses: what the rules in `knowledge.losses` call and run in."""
