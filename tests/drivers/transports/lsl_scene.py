"""Run by test_lsl.py, and only inside a network namespace that has nothing but loopback."""

import socket

from drivers.options import Options
from drivers.stream import Samples, StreamInfo
from drivers.transports.lsl import open_lsl
from drivers.transports.lsl_library import load_pylsl
from tools.emulators.rig import wait_until

assert [name for _, name in socket.if_nameindex()] == ["lo"], "LSL would send multicast to a real network"

pylsl = load_pylsl()
info = pylsl.StreamInfo("Finger", "PPG", 2, 100.0, "float32", "other")
info.set_channel_labels(["ppg", "ppg"])
outlet = pylsl.StreamOutlet(info)
source = open_lsl("Finger", Options("", {}), None)
source.start()
wait_until(outlet.have_consumers, "the inlet")
outlet.push_sample([1, 2])
wait_until(lambda: source.link().state == "connected", "the sample")
source.stop()
items = source.read()
print(*(item.channels for item in items if isinstance(item, StreamInfo)))
print(*(item.values.tolist() for item in items if isinstance(item, Samples)))
