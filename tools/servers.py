"""A real Mosquitto, ntfy and Chromium on loopback, for the tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# Debian keeps Mosquitto off a user's path, and .ci/run puts ntfy in the second.
OTHER_FOLDERS = ("/usr/sbin", str(ROOT / ".programs" / "bin"))

# The browser may reach nothing but this machine, and wants a tap before it plays, as a phone's does.
CHROMIUM_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--autoplay-policy=document-user-activation-required",
)

STARTING_S = 60.0


def find_program(name: str) -> str | None:
    return shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), *OTHER_FOLDERS]))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Server:
    """It can be killed, and started again on the same port."""

    def __init__(self, port: int, program: str, *arguments: str) -> None:
        self.port = port
        self._command = [find_program(program) or program, *arguments]
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + STARTING_S
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self.port)).close()
                return
            except OSError:
                time.sleep(0.02)
        self.kill()
        raise RuntimeError(f"{self._command[0]} did not start")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


def mosquitto(folder: Path, *settings: str) -> Server:
    """`settings` are lines of its file. Without any, it lets everybody in."""
    port = free_port()
    # Started by root it would become another user, who cannot read this folder.
    lines = ["user root", f"listener {port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
    path = folder / f"mosquitto-{port}.conf"
    path.write_text("\n".join(lines) + "\n")
    return Server(port, "mosquitto", "-c", str(path))


def ntfy(folder: Path, *flags: str) -> Server:
    """Its messages outlive a kill."""
    port = free_port()
    listen = f"--listen-http=127.0.0.1:{port}"
    cache = f"--cache-file={folder / f'ntfy-{port}.db'}"
    # Waiting for a message takes more requests than a visitor is usually allowed.
    unlimited = "--visitor-request-limit-burst=100000"
    return Server(port, "ntfy", "serve", listen, cache, unlimited, *flags)
