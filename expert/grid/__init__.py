"""The network, its topology and its load flow. Nothing here knows of rules."""
