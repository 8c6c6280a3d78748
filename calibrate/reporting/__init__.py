"""`fit.png` and `report.html`, made from a run folder alone."""

from pathlib import Path

from calibrate.storage.run import Run


def write_report(run: Run) -> Path:
    """Write the figures and then the page, whose presence marks the report as whole."""
    # Not at the top: the closing summary needs the warnings without waiting for matplotlib.
    from calibrate.reporting.page import write_page

    return write_page(run)
