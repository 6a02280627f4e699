"""Turn the traffic with a Polar strap into one table: its PPG or ECG, with the accelerometer beside it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from drivers.protocols import pmd
from drivers.protocols.base import Damage, Decoded, Frame, Layout, Motion

TICK_S = 1e-9

_ACCEL = ("acc_x", "acc_y", "acc_z")
_PPG = ("ppg0", "ppg1", "ppg2")
_LAYOUTS = {
    # Unconfirmed by Polar: users report that the raw wave falls in systole.
    pmd.PPG: Layout(
        (*_PPG, "ambient", *_ACCEL),
        units=("counts",) * 4 + ("mg",) * 3,
        kind="ppg",
        pulse=_PPG,
        inverted=True,
    ),
    pmd.ECG: Layout(("ecg", *_ACCEL), units=("µV", "mg", "mg", "mg"), kind="ecg", pulse=("ecg",)),
}


class PolarDecoder:
    """Learns rates and scale factors from the control point's traffic, so a capture decodes by itself."""

    def __init__(self) -> None:
        self._rates_hz: dict[int, float] = {}
        self._factors: dict[int, float] = {}
        self._response: pmd.Response | None = None

    def request(self, data: bytes) -> None:
        """Take a command that was sent to the strap."""
        if len(data) > 2 and data[0] == pmd.START:
            for rate_hz in pmd.parse_settings(data[2:]).get(pmd.RATE, []):
                self._rates_hz[data[1]] = float(rate_hz)

    def response(self, data: bytes) -> None:
        """Take a value of the control point."""
        response = self._response = pmd.parse_response(data, self._response)
        if response and response.operation == pmd.START and not response.status and not response.more:
            factors = pmd.parse_settings(response.parameters).get(pmd.FACTOR, [])
            self._factors[response.measurement] = next((f for f in factors if 0 < f < math.inf), 1.0)

    def frame(self, data: bytes) -> Iterator[Decoded]:
        """Take one notification of the data characteristic."""
        try:
            frame = pmd.parse_frame(data)
        except ValueError:
            yield Damage()
            return
        # As Polar's own library does, scale compressed frames only.
        factor = self._factors.get(frame.measurement, 1.0) if frame.frame_byte & pmd.COMPRESSED else 1.0
        if (frame.measurement, frame.frame_byte) == (pmd.ACC, pmd.COMPRESSED):
            factor *= 1000  # This type alone is in g.
        rows = [[value * factor for value in sample] for sample in frame.samples]
        if frame.measurement == pmd.ACC:
            yield Motion(rows, frame.stamp_ns)
        elif layout := _LAYOUTS.get(frame.measurement):
            yield replace(layout, rate_hz=self._rates_hz.get(frame.measurement), accel=_ACCEL, tick_s=TICK_S)
            yield Frame(rows, frame.stamp_ns)
