"""Tools for those who edit rules: list, check, test, compare and debug them."""
