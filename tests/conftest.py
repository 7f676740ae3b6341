"""experta cannot be imported before `expert`, and a test file that is run alone may name it first."""

import expert  # noqa: F401
