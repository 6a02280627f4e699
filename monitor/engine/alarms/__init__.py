"""Every decision about alarms. None of it needs a window.

The rules run on the sample clock, so a replay raises the same alarms as the live run did.
"""

from monitor.engine.alarms.catalogue import CATALOGUE, Alarm, AlarmType, Priority
from monitor.engine.alarms.engine import AlarmEngine
from monitor.engine.alarms.observation import Observation

__all__ = ["CATALOGUE", "Alarm", "AlarmEngine", "AlarmType", "Observation", "Priority"]
