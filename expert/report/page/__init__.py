"""A plan as one HTML page that needs no network or server."""

from expert.report.page.document import report_html

__all__ = ["report_html"]
