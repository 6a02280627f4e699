"""Plays the alarm sounds, or says why it cannot."""

import sys
from typing import TYPE_CHECKING

import numpy as np
from PyQt6.QtCore import QBuffer, QIODevice, QObject
from PyQt6.QtWidgets import QApplication

from monitor.engine.alarms import Priority
from monitor.outputs.tones import burst

if TYPE_CHECKING:
    from PyQt6.QtMultimedia import QAudioSink, QMediaDevices


class Speaker(QObject):
    """Each burst goes to whatever is the default output at that moment, so devices may come and go."""

    def __init__(self) -> None:
        super().__init__()
        self.problem = ""
        """Why alarms cannot be heard."""
        self.bursts: dict[Priority, int] = dict.fromkeys(Priority, 0)
        """How many have been asked for, heard or not."""
        self._devices: QMediaDevices | None = None
        self._sink: QAudioSink | None = None
        self._buffer = QBuffer(self)

    def connect_output(self) -> None:
        """Look for an output. Loading Qt's audio takes a moment, so call it after the first frame."""
        try:
            from PyQt6.QtMultimedia import QMediaDevices
        except ImportError as error:
            remedy = "; install libpulse0 and libva-drm2" if sys.platform.startswith("linux") else ""
            self.problem = f"Qt's audio cannot load ({error}){remedy}"
            return
        self._devices = QMediaDevices(self)
        self._devices.audioOutputsChanged.connect(self._look)
        self._look()

    def play(self, priority: Priority, volume: float) -> None:
        """Start a burst, cutting short any other."""
        self.stop()
        self.bursts[priority] += 1
        self._look()
        if self._devices is not None and not self.problem:
            self._start(priority, volume)
        if self.problem:
            QApplication.beep()

    def stop(self) -> None:
        if sink := self._sink:
            self._sink = None
            sink.reset()
            sink.deleteLater()
        self._buffer.close()

    def _look(self) -> None:
        if self._devices is not None:
            self.problem = "there is no audio device" if self._devices.defaultAudioOutput().isNull() else ""

    def _start(self, priority: Priority, volume: float) -> None:
        from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices

        device = QMediaDevices.defaultAudioOutput()
        layout = device.preferredFormat()
        layout.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        wave = burst(priority, layout.sampleRate()) * volume
        if device.isFormatSupported(layout):
            data = (wave * 32767).astype(np.int16).repeat(layout.channelCount()).tobytes()
        else:
            layout.setSampleFormat(QAudioFormat.SampleFormat.Float)
            data = wave.astype(np.float32).repeat(layout.channelCount()).tobytes()
        self._buffer.setData(data)
        self._buffer.open(QIODevice.OpenModeFlag.ReadOnly)
        sink = QAudioSink(device, layout, self)
        self._sink = sink
        sink.stateChanged.connect(self._check)
        sink.start(self._buffer)
        self._check()

    def _check(self) -> None:
        # By name, because the enumeration has moved between versions of Qt.
        if self._sink is not None and self._sink.error().name not in ("NoError", "UnderrunError"):
            self.problem = f"the audio device failed ({self._sink.error().name})"
