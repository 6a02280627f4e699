"""Where names leave doubt, let the signal say which channel is the pulse."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from drivers.naming import Choice, choose_accel, colours, listing
from drivers.stream import Event, Floats, Item, Samples, StreamInfo, joined, split_at

# A window holds three beats at 30 bpm, and ends before a first heart rate is due.
WINDOW_S = 6.0

# Fast enough for an upstroke, and cheap to correlate.
WORKING_HZ = 50

# 250 bpm.
SHORTEST_BEAT_S = 0.24

# 30 bpm.
LONGEST_BEAT_S = 2.0

# A pulse's slope matches itself this well a beat later. That of noise or drift seldom does.
MATCH = 0.5

# A stored signal is judged by so many windows at a time.
WINDOWS = 5

# Ten minutes, which leaves time to put the sensor on.
MOST_WINDOWS = 100

_SMOOTHING = np.hanning(11)


def has_pulse(times_s: Floats, values: Floats) -> bool:
    """Whether a few seconds of one channel repeat as a pulse does. This ranks channels; it gives no rate."""
    known = np.isfinite(values)
    bins = ((times_s[known] - times_s[0]) * WORKING_HZ).astype(int)
    # A flag that marks each beat repeats too, and so does a counter.
    if len(np.unique(values[known])) < 4 or _counts_up(values[known]):
        return False
    if bins[-1] - bins[0] < WINDOW_S / 2 * WORKING_HZ:
        return False
    counts = np.bincount(bins)
    means = np.bincount(bins, values[known] - values[known][0])[counts > 0] / counts[counts > 0]
    wave = np.interp(np.arange(bins[0], len(counts)), np.flatnonzero(counts), means)
    slope = np.convolve(np.diff(wave), _SMOOTHING, "valid")
    slope = np.clip(slope, *np.quantile(slope, (0.02, 0.98)))
    slope -= slope.mean()
    lags = np.arange(min(round(LONGEST_BEAT_S * WORKING_HZ) + 2, len(slope) // 2))
    match = np.correlate(slope, slope, "full")[len(slope) - 1 + lags] / (len(slope) - lags)
    rises = (match[1:-1] > match[:-2]) & (match[1:-1] >= match[2:])
    peaks = np.flatnonzero(rises & (match[1:-1] > MATCH * match[0])) + 1
    # Hum repeats within a beat, and a drift never stops matching.
    return bool(len(peaks)) and peaks[0] >= SHORTEST_BEAT_S * WORKING_HZ and bool(match[: peaks[0]].min() < 0)


def _counts_up(values: Floats) -> bool:
    """Whether the values rise with each row or with each packet, and fall only to start again."""
    steps = np.diff(values)
    return bool(np.mean(steps > 0) > 0.97 or (steps[steps < 0] < -np.ptp(values) / 2).all())


class PulseSearch:
    """`found` are those of `among` that have a pulse in most of the last few `windows`."""

    def __init__(self, among: Sequence[int], windows: int) -> None:
        self.found: list[int] = []
        self.judged = 0
        self._among = among
        self._pieces = list[Samples]()
        self._votes: deque[list[bool]] = deque(maxlen=windows)

    def add(self, samples: Samples) -> bool:
        """Return whether enough windows have been judged, and show a pulse; the rest is then ignored."""
        rest: Samples | None = samples
        while rest and not self.sure:
            piece, rest = split_at(rest, (self._pieces or [rest])[0].times_s[0] + WINDOW_S)
            self._pieces += [piece] if piece else []
            if rest:
                self.judge()
        return self.sure

    @property
    def sure(self) -> bool:
        return bool(self.found) and len(self._votes) == self._votes.maxlen

    def judge(self) -> None:
        """Close the present window."""
        if self._pieces:
            window = joined(self._pieces)
            self._pieces = []
            self.judged += 1
            self._votes.append([has_pulse(window.times_s, window.values[:, i]) for i in self._among])
            self.found = [self._among[i] for i in np.flatnonzero(np.mean(self._votes, axis=0) > 0.5).tolist()]


def with_pulse(items: Iterable[Item], among: Sequence[int]) -> list[int]:
    """Those of `among` that have a pulse in a stored signal, where the first of them has."""
    search = PulseSearch(among, WINDOWS)
    for item in items if among else ():
        if isinstance(item, Samples) and (search.add(item) or search.judged >= MOST_WINDOWS):
            break
    if not search.judged:
        search.judge()
    return search.found


def decide(names: Sequence[str], choice: Choice, found: Sequence[int]) -> tuple[Sequence[int], str]:
    """The pulse, given the candidates that have one, and why. With none, the user must be asked."""
    if colours(names[index] for index in found):
        return found, f"the pulse is read from {listing(names, found)}"
    if choice.pulse and (not found or set(choice.pulse) <= set(found)):
        return choice.pulse, f"the pulse is read from {listing(names, choice.pulse)}"
    if len(found) == 1:
        return found, f"the pulse is read from {listing(names, found)}, as only it shows one"
    return (), f"a pulse shows in {listing(names, found) or 'none of ' + listing(names, choice.candidates)}"


def with_accel_by_name(
    info: StreamInfo, among: Iterable[int], choice: Choice, notify: Callable[[str], None]
) -> StreamInfo:
    """`info` with the accelerometer that the names show, unless the source has stated one."""
    axes = choose_accel(info.channels, among, choice)
    if info.accel or not axes:
        return info
    notify(f"{', '.join(axes)} are used to allow for movement, unless --channel or --accel none is given")
    return replace(info, accel=axes, accel_by_name=True)


class LiveChoice:
    """Holds a device's first window back to fill in `StreamInfo.pulse`, and waits for a finger if need be."""

    def __init__(self, choice: Choice, start_s: float) -> None:
        self._start_s = start_s
        self._choice = choice
        self._pulse = choice.pulse
        self._search = PulseSearch(choice.candidates, 2)
        self._searching = bool(choice.candidates)
        self._holding = self._searching
        self._held: list[Item] = []
        self._info: StreamInfo | None = None

    def take(self, items: list[Item], *, flush: bool = False) -> list[Item]:
        """The items that need wait no longer."""
        for item in items:
            if isinstance(item, StreamInfo):
                self._adopt(item)
                continue
            self._held.append(item)
            if isinstance(item, Samples) and self._searching:
                sure = self._search.add(item)
                if sure or (self._holding and self._search.judged):
                    self._conclude(float(item.times_s[0]))
        if flush and self._holding and self._info:
            self._search.judge()
            self._conclude(self._start_s)
        ready, self._held = ([], self._held) if self._holding else (self._held, [])
        return ready

    def _adopt(self, info: StreamInfo) -> None:
        notices: list[str] = []
        info = with_accel_by_name(info, range(len(info.channels)), self._choice, notices.append)
        is_first = self._info is None
        self._info = self._with_pulse(info)
        self._held.append(self._info)
        if is_first:
            self._held += [Event(self._start_s, "notice", notice) for notice in notices]

    def _with_pulse(self, info: StreamInfo) -> StreamInfo:
        return replace(info, pulse=tuple(info.channels[index] for index in self._pulse))

    def _conclude(self, time_s: float) -> None:
        assert self._info is not None
        found = self._search.found
        names = self._info.channels
        pulse, why = decide(names, self._choice, found)
        if not found:
            pulse = pulse or self._choice.candidates[:1]
            why = f"no channel shows a pulse yet; until one does, {listing(names, pulse)} is read"
        self._pulse = pulse
        self._searching = not found
        self._info = self._with_pulse(self._info)
        if self._holding:
            self._held = [self._with_pulse(one) if isinstance(one, StreamInfo) else one for one in self._held]
        else:
            self._held.append(self._info)
        self._held.append(Event(time_s, "notice", f"{why}; channel= overrides"))
        self._holding = False
