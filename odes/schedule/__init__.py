"""The times that matter to a run: when it reports, and where its steps must stop."""

from odes.schedule.outputs import output_times
from odes.schedule.stops import Stops, find_stops

__all__ = ["Stops", "find_stops", "output_times"]
