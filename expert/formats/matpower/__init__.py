"""MATPOWER case files. They are programs, so a small part of MATLAB is interpreted here; nothing is ever executed."""
