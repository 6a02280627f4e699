"""What a run without a window says beside its rows."""

from monitor.engine.session import Session, log
from monitor.engine.track import Track


class Messages:
    """Sources that fail, and the devices' alarm log: rows show neither priorities nor the watchdog."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._failed: set[Track] = set()
        self._logged = 0

    def tell(self) -> None:
        """Log what is new. Call it often, from any thread but the DSP thread, which it also watches."""
        session = self._session
        if session.done:
            # The run ends now, with an error of its own if a source has failed.
            return
        for track in session.tracks:
            if track.error and track not in self._failed:
                self._failed.add(track)
                log.error("%s", track.error)
        session.annunciator.update()
        for entry in session.alarm_log.entries(after=self._logged):
            self._logged = entry.number
            if entry.alarm and entry.origin == "device":
                log.info("%s: %s (%s)", entry.source, entry.text, entry.alarm.priority.name.lower())
