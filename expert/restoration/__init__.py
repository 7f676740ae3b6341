"""Joins the shell and the grid: the facts, what rules can call, and the plan that comes of them."""

import expert.shell  # noqa: F401  (makes experta importable)
