"""Results as files and as text. Knows nothing of methods."""

from standwise.reports.results import write_check, write_results

__all__ = ["write_check", "write_results"]
