"""Turn the traffic with a Polar strap into one table: its PPG or ECG, with the accelerometer beside it."""

import math
import operator
from collections.abc import Iterator
from dataclasses import replace

from drivers.protocols.base import Damage, Decoded, Frame, Layout, Motion, notice
from drivers.protocols.devices import pmd

TICK_S = 1e-9

# After this many frames of the wave that cannot be read, with none between that can, there is no wave.
UNREADABLE_AFTER = 3

_ACCEL = ("acc_x", "acc_y", "acc_z")
_STATUS = "status"


def _numbered(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name}{number}" for number in range(count))


def _optical(pulse: tuple[str, ...], *others: str, inverted: bool | None = None) -> Layout:
    channels = (*pulse, *others)
    units = tuple("" if name == _STATUS else "counts" for name in channels)
    return Layout(channels, units=units, kind="ppg", pulse=pulse, inverted=inverted)


# By measurement and frame type, without the accelerometer.
_LAYOUTS = {
    (pmd.ECG, 0): Layout(("ecg",), units=("µV",), kind="ecg", pulse=("ecg",)),
    # Unconfirmed by Polar: users report that the raw wave falls in systole.
    (pmd.PPG, 0): _optical(_numbered("ppg", 3), "ambient", inverted=True),
    (pmd.PPG, 7): _optical(_numbered("ppg", 16), _STATUS),
    (pmd.PPG, 8): _optical(_numbered("ppg", 24), _STATUS),
    # On a wrist, movement disturbs green light least.
    (pmd.PPG, 10): _optical(_numbered("green", 8), *_numbered("red", 6), *_numbered("ir", 6), _STATUS),
    (pmd.PPG, 13): _optical(_numbered("ppg", 2), _STATUS),
}


class PolarDecoder:
    """Learns rates and scale factors from the control point's traffic, so a capture decodes by itself."""

    def __init__(self) -> None:
        self._rates_hz: dict[int, float] = {}
        self._factors: dict[int, float] = {}
        self._response: pmd.Response | None = None
        self._named: set[str] = set()
        self._unreadable = 0

    def request(self, data: bytes) -> None:
        """Take a command that was sent to the strap."""
        if len(data) > 2 and data[0] == pmd.START:
            for rate_hz in pmd.parse_settings(data[2:]).get(pmd.RATE, []):
                self._rates_hz[data[1]] = float(rate_hz)

    def response(self, data: bytes) -> None:
        """Take a value of the control point."""
        response = pmd.parse_response(data, self._response)
        self._response = response
        if response and response.operation == pmd.START and not response.status and not response.more:
            factors = pmd.parse_settings(response.parameters).get(pmd.FACTOR, [])
            self._factors[response.measurement] = next((f for f in factors if 0 < f < math.inf), 1.0)

    def frame(self, data: bytes) -> Iterator[Decoded]:
        """Take one notification of the data characteristic."""
        try:
            frame = pmd.parse_frame(data)
        except pmd.UnknownFrameError as error:
            yield from self._unknown(error)
            return
        except ValueError:
            yield Damage()
            return
        # As Polar's own library does, scale compressed frames only.
        factor = self._factors.get(frame.measurement, 1.0) if frame.frame_byte & pmd.COMPRESSED else 1.0
        if frame.measurement == pmd.ACC:
            factor *= 1000 if frame.frame_byte == pmd.COMPRESSED else 1  # That type alone is in g.
            yield Motion([[value * factor for value in sample] for sample in frame.samples], frame.stamp_ns)
        elif layout := _LAYOUTS.get((frame.measurement, frame.frame_byte & ~pmd.COMPRESSED)):
            self._unreadable = 0
            yield replace(
                layout,
                channels=layout.channels + _ACCEL,
                units=layout.units + ("mg",) * len(_ACCEL),
                rate_hz=self._rates_hz.get(frame.measurement),
                accel=_ACCEL,
                tick_s=TICK_S,
            )
            factors = [1.0 if name == _STATUS else factor for name in layout.channels]
            yield Frame([list(map(operator.mul, one, factors)) for one in frame.samples], frame.stamp_ns)

    def _unknown(self, error: pmd.UnknownFrameError) -> Iterator[Decoded]:
        if str(error) not in self._named:
            self._named.add(str(error))
            yield notice(f"the device sends {error}, which Pulsesift cannot read; a recording keeps them")
        if error.measurement in (pmd.PPG, pmd.ECG):
            self._unreadable += 1
            if self._unreadable >= UNREADABLE_AFTER:
                yield Layout(())
