"""Run an emulated sensor in real time, and open the window on it."""

import argparse
import contextlib
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import fields

from tools.emulators.boards import BOARDS
from tools.emulators.device import Device, LinkFaults
from tools.emulators.oximeters import OXIMETERS
from tools.emulators.rig import Rig
from tools.emulators.straps import STRAPS

DEVICES = BOARDS | STRAPS | OXIMETERS
TYPED = (
    "Type u to unplug, p to plug in, s to toggle silence, f to take the finger out or put it in, "
    "or r to reset the clock, then Enter."
)


def _arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        "python -m tools.emulators",
        description=__doc__,
        epilog=f"Other flags go to `pulsesift monitor`. {TYPED}",
    )
    parser.add_argument("device", choices=DEVICES)
    parser.add_argument("--ble", choices=("uart", "berrymed"), help="put a serial device behind this service")
    parser.add_argument("--serve", action="store_true", help="print the command to use instead of running it")
    parser.add_argument("--heart-rate", type=float, default=72.0, metavar="BPM")
    parser.add_argument("--true-rate", type=float, metavar="HZ", help="the device's sampling rate")
    for fault in ("loss", "repeat", "corrupt", "garbage"):
        parser.add_argument(f"--{fault}", type=float, default=0.0, metavar="CHANCE", help="for each packet")
    parser.add_argument("--drift", type=float, default=0.0, metavar="SHARE", help="how fast its clock runs")
    parser.allow_abbrev = False
    return parser.parse_known_args()


def _rig(stack: contextlib.ExitStack, device: Device, arguments: argparse.Namespace) -> tuple[Rig, str]:
    """The link, and what the environment needs to reach it."""
    if arguments.device in BOARDS and not arguments.ble:
        from tools.emulators.terminal import TerminalRig

        return stack.enter_context(TerminalRig(device)), ""
    from tools.emulators.bluez import ADDRESS_VARIABLE, Bluez
    from tools.emulators.peripheral import PeripheralRig

    bluez = stack.enter_context(Bluez())
    rig = PeripheralRig(bluez, device, services=(arguments.ble,) if arguments.ble else None)
    return stack.enter_context(rig), f"{ADDRESS_VARIABLE}={shlex.quote(bluez.address)} "


def _read_orders(orders: list[str]) -> None:
    for line in sys.stdin:
        orders.append(line.strip())


def main() -> int:
    """Returns the monitor's exit status."""
    arguments, monitor_flags = _arguments()
    faults = LinkFaults(**{field.name: getattr(arguments, field.name, False) for field in fields(LinkFaults)})
    device = DEVICES[arguments.device](
        heart_rate_bpm=arguments.heart_rate, rate_hz=arguments.true_rate, faults=faults
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.ExitStack() as stack:
        rig, environment = _rig(stack, device, arguments)
        command = ["monitor", rig.spec, *monitor_flags]
        print(f"{environment}pulsesift {shlex.join(command)}\n{TYPED}", file=sys.stderr)
        child = None if arguments.serve else subprocess.Popen([sys.executable, "-m", "monitor", *command])
        actions: dict[str, Callable[[], None]] = {
            "u": rig.unplug,
            "p": rig.plug,
            "s": lambda: setattr(faults, "silent", not faults.silent),
            "f": lambda: setattr(faults, "off_body", not faults.off_body),
            "r": device.jump_clock,
        }
        orders: list[str] = []
        threading.Thread(target=_read_orders, args=(orders,), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            began = time.monotonic()
            while child is None or child.poll() is None:
                time.sleep(0.01)
                rig.advance(time.monotonic() - began - device.time_s)
                if orders:
                    actions.get(orders.pop(0), lambda: print(TYPED, file=sys.stderr))()
        if child is None:
            return 0
        child.terminate()
        return child.wait()


if __name__ == "__main__":
    sys.exit(main())
