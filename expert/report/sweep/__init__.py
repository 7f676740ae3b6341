"""A sweep as text, JSON, CSV and an HTML map. Each comes in parts, so that it never sits whole in memory."""

from expert.report.sweep.data import sweep_csv, sweep_json
from expert.report.sweep.map import sweep_map
from expert.report.sweep.text import sweep_text

__all__ = ["sweep_csv", "sweep_json", "sweep_map", "sweep_text"]
