"""The services and characteristics that straps are known by."""


def _standard(number: int) -> str:
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


HEART_RATE_SERVICE, HEART_RATE_MEASUREMENT = _standard(0x180D), _standard(0x2A37)
BATTERY_SERVICE, BATTERY_LEVEL = _standard(0x180F), _standard(0x2A19)

PMD_SERVICE, PMD_CONTROL_POINT, PMD_FRAMES = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))

UART_SERVICE, UART_WRITE, UART_NOTIFY = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in range(1, 4))

BERRY_SERVICE = "49535343-fe7d-4ae5-8fa9-9fafd205e455"
BERRY_NOTIFY = "49535343-1e4d-4bd9-ba61-23c647249616"
BERRY_WRITE = "49535343-8841-43f4-a8d4-ecbe34729bb3"
