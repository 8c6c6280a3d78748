"""The compiled simulator. Its cost follows the number of events, not nodes times days.

Start with `days.py`, which lists the steps of a day.
"""

from model.hybrid.kernel.launch import Simulator

__all__ = ["Simulator"]
