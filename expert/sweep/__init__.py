"""Plans every distinct fault of a network, and ranks its weak spots."""
