"""Pulses with their fiducial points, and their averaged beats."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsp.analysis.fiducials import Beat, averaged_beat
from dsp.arrays import Floats
from monitor.ui.plots.figure import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PINK,
    SKY,
    YELLOW,
    Figure,
    broken,
    dots,
    line,
    note,
)

POINT_COLOURS = {
    "onset": INK,
    "peak": ORANGE,
    "shoulder": YELLOW,
    "notch": PINK,
    "second peak": GREEN,
    "inflection": SKY,
}

# The points of single beats can be told apart on this much signal.
SHOWN_S = 15.0


class Pulse(NamedTuple):
    """The times and values of each stretch between gaps, and the beats of them all."""

    label: str
    times_s: list[Floats]
    values: list[Floats]
    beats: list[Beat]


def draw_pulses(path: Path, pulses: list[Pulse]) -> None:
    """For each pulse, its first beats with their points, and the averaged beat of its richest stretch."""
    figure = Figure("Fiducial points")
    for pulse in pulses:
        times_s = broken(pulse.times_s)
        values = broken(pulse.values)
        start_s = max(times_s[0], pulse.beats[0].onset_s - 1) if pulse.beats else times_s[0]
        shown = np.isnan(times_s) | ((times_s >= start_s) & (times_s <= start_s + SHOWN_S))
        plot = figure.panel(
            "", "Time, s", height=190, title=f"{pulse.label}: whole beats: {len(pulse.beats)}"
        )
        line(plot, times_s[shown], values[shown], BLUE, "signal")
        points = [point for beat in pulse.beats if beat.end_s <= start_s + SHOWN_S for point in beat.points()]
        for name, colour in POINT_COLOURS.items():
            if at_s := [time_s for own, time_s, _ in points if own == name]:
                heights = np.interp(at_s, np.concatenate(pulse.times_s), np.concatenate(pulse.values))
                dots(plot, np.array(at_s), heights, colour, name)
        _average(figure, pulse)
    figure.save(path)


def _average(figure: Figure, pulse: Pulse) -> None:
    onsets_s = np.array([beat.onset_s for beat in pulse.beats if np.isfinite(beat.peak_height)])
    inside = [onsets_s[(onsets_s >= times_s[0]) & (onsets_s <= times_s[-1])] for times_s in pulse.times_s]
    index = int(np.argmax([len(own) for own in inside]))
    times_s = pulse.times_s[index]
    average = averaged_beat(
        pulse.values[index], (len(times_s) - 1) / np.ptp(times_s), inside[index] - times_s[0]
    )
    if average is None:
        return
    plot = figure.panel("", "Time from the onset, s", height=190, title=f"Beats averaged: {average.count}")
    line(plot, average.times_s, average.wave)
    plot.setYRange(average.wave.min(), 1.15 * average.wave.max())
    for name, time_s, height in average.beat.points():
        dots(plot, np.array([time_s]), np.array([height]), POINT_COLOURS[name])
        note(plot, time_s, height, name, anchor=(0, 1))
