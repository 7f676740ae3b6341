import expert.shell  # noqa: F401  (makes experta importable)
