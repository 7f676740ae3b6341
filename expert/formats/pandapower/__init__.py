"""pandapower networks, from a JSON file or a `net` object. pandapower itself is never imported."""
