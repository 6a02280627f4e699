import pytest

from tests.radio import switch_adapter


@pytest.fixture(scope="module")
def bluez():
    from tools.emulators.bluez import Bluez

    with Bluez() as bus:
        yield bus


@pytest.fixture
def put_on(bluez):
    from tools.emulators.peripheral import PeripheralRig

    rigs = []
    yield lambda device, **options: rigs.append(PeripheralRig(bluez, device, **options)) or rigs[-1]
    for rig in rigs:
        rig.__exit__()
    switch_adapter(bluez, "on")
