"""Tell the user what the estimator assumed, and why there is no rate if there is none."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from monitor.engine.listener import Listener
from monitor.engine.track import Track

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

_INVERTED = "the pulse looks upside down and was inverted{}; --invert or --no-invert overrides"

_TEST_SIGNAL = (
    "this is taken for a test signal, as it is free of noise or repeats from its start; "
    "hum or a repeating wave from a live device would get no rate"
)

# The first seconds with a rate have few beats to judge the polarity by.
SURE_AFTER_S = 5


@dataclass
class _Tally:
    with_rate_s: int = 0
    inverted_s: int = 0
    warming_up: bool = True
    test_signal: bool = False
    warnings: set[str] = field(default_factory=set)


class SignalNotices(Listener):
    """Ask `about` a track when it has ended. If `live`, what it finds is also a notice at the time."""

    def __init__(self, *, live: bool = False) -> None:
        self._live = live
        self._tallies: WeakKeyDictionary[Track, _Tally] = WeakKeyDictionary()

    def on_results(self, track: Track, results: list["Result"]) -> None:
        tally = self._tallies.setdefault(track, _Tally())
        before_s = tally.inverted_s
        was_test_signal = tally.test_signal
        selection = track.pipeline.selection if track.pipeline else None
        detected = selection is not None and selection.invert is None
        for vitals in (result.vitals for result in results):
            rated = vitals.heart_rate_bpm is not None
            tally.warming_up &= vitals.status == "warming_up" and not rated
            tally.with_rate_s += rated
            tally.test_signal |= vitals.test_signal
            tally.inverted_s += rated and vitals.inverted and detected
        # A replay has the live run's notices in it.
        if not self._live or track.source.origin == "replay":
            return
        if before_s < SURE_AFTER_S <= tally.inverted_s:
            track.post("notice", _INVERTED.format(""))
        if tally.test_signal and not was_test_signal:
            track.post("notice", _TEST_SIGNAL)
        if (warning := track.channels.warning) and warning not in tally.warnings:
            tally.warnings.add(warning)
            track.post("notice", warning)

    def about(self, track: Track) -> list[str]:
        tally = self._tallies.get(track, _Tally())
        selection = track.pipeline.selection if track.pipeline else None
        if selection is None:
            return []
        notices = []
        if track.settings.kind is None and selection.kind != "ppg" and track.source.origin == "file":
            notices.append(f"the signal is taken to be {selection.kind}; --kind overrides")
        if tally.inverted_s:
            part = f" in {tally.inverted_s:,} of the {tally.with_rate_s:,} s with a rate"
            notices.append(_INVERTED.format(part if tally.inverted_s < tally.with_rate_s else ""))
        if tally.test_signal:
            notices.append(_TEST_SIGNAL)
        if tally.warming_up:
            notices.append(f"{track.time_s:.1f} s of signal is too short for a heart rate")
        elif not tally.with_rate_s:
            notices.append(
                "no heart rate was found; the status column says why; check --channel, --kind and --rate"
            )
        return notices
