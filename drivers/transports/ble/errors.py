"""Say why Bluetooth failed, and what to do."""

import sys

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakDBusError,
    BleakDeviceNotFoundError,
    BleakError,
    BleakGATTProtocolError,
)


class StrapError(Exception):
    """A cause and its remedy. A `lasting` one is not worth a second try at the start."""

    def __init__(self, message: str, *, lasting: bool = False) -> None:
        super().__init__(message)
        self.lasting = lasting


class RefusedError(StrapError):
    """A Polar device that is worn will not stream. Its heart rate may still be had."""


OUT_OF_RANGE = "the strap went out of range or was switched off; waiting for it"

_NO_SERVICE = "the Bluetooth service is not running; install BlueZ and run sudo systemctl start bluetooth"
_NO_ADAPTER = "there is no Bluetooth LE adapter; plug one in"
_UNAVAILABLE = {
    "NO_BLUETOOTH": _NO_ADAPTER,
    "NO_BLE_CENTRAL_ROLE": _NO_ADAPTER,
    "POWERED_OFF": "Bluetooth is switched off; switch it on in the system's settings",
}
_DENIED = "this program may not use Bluetooth; allow it, or the terminal, in the system's privacy settings"
_NOT_IN_GROUP = "no permission to use Bluetooth; join the group bluetooth, then log in again"
_NO_PAIRING = "the strap refuses to pair; remove it in the system's Bluetooth settings and try again"
_NO_AGENT = (
    "pairing failed, as it does when BlueZ has no pairing agent; keep bluetoothctl open in another terminal "
    "and start again, and if it was paired before, first run bluetoothctl remove ADDRESS"
)

# ATT errors: insufficient authentication, insufficient encryption.
_UNPAIRED = (0x05, 0x0F)


def needs_pairing(error: BleakError) -> bool:
    """Whether the strap refused because it is not paired. BlueZ puts that in words of its own."""
    if isinstance(error, BleakGATTProtocolError):
        return error.code in _UNPAIRED
    return "not paired" in str(error).lower()


def failed_to_pair(error: Exception) -> bool:
    """Whether pairing was needed and did not come about."""
    name = error.dbus_error if isinstance(error, BleakDBusError) else ""
    return isinstance(error, BleakError) and (needs_pairing(error) or "Authentication" in name)


def explain(error: Exception) -> StrapError:
    """Any failure of bleak or of the system below it, which raise many kinds, as a `StrapError`."""
    if isinstance(error, StrapError):
        return error
    if isinstance(error, BleakBluetoothNotAvailableError):
        reason = error.reason.name
        usual = (
            _DENIED
            if reason.startswith("DENIED")
            else f"Bluetooth is unavailable ({error.args[0]}); restart it"
        )
        return StrapError(_UNAVAILABLE.get(reason, usual), lasting=True)
    name = error.dbus_error if isinstance(error, BleakDBusError) else ""
    linux = sys.platform == "linux"
    no_bus = linux and isinstance(error, FileNotFoundError | ConnectionRefusedError)
    if no_bus or name.endswith("ServiceUnknown"):
        return StrapError(_NO_SERVICE, lasting=True)
    if isinstance(error, PermissionError) or name.endswith("AccessDenied"):
        return StrapError(_NOT_IN_GROUP if linux else _DENIED, lasting=True)
    if failed_to_pair(error):
        return StrapError(_NO_AGENT if name.endswith("AuthenticationFailed") else _NO_PAIRING)
    if isinstance(error, TimeoutError | BleakDeviceNotFoundError):
        return StrapError("the strap does not answer; bring it closer, and close other apps that use it")
    detail = " ".join(str(error).split()) or type(error).__name__
    return StrapError(f"Bluetooth failed ({detail}); bring the strap closer, or switch Bluetooth off and on")
