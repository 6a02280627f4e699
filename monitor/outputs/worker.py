"""The thread that each way out of the room has to itself, so that none can hold up anything else."""

import threading

# An output looks at the beds this often; it adds to the delay of an alarm.
LOOK_S = 0.2

# Closing waits this long for the last messages, and then goes on without them.
CLOSING_S = 10.0


class RemoteWorker:
    """A subclass gives `step`, which looks at the beds once, and `finish`."""

    def __init__(self, title: str) -> None:
        self.title = title
        self._fault = ""
        self._clean = True
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=title, daemon=True)

    @property
    def problem(self) -> str:
        """Why alarms may not be getting through, without any secret; empty if all is well."""
        return self._fault or self.trouble()

    def start(self) -> None:
        self._thread.start()

    def stop(self, *, clean: bool = True) -> None:
        """Begin to close. A stop is `clean` if somebody meant it."""
        self._clean = clean
        self._stopping.set()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(CLOSING_S)

    def step(self) -> None:
        raise NotImplementedError

    def finish(self, *, clean: bool) -> None:
        raise NotImplementedError

    def test(self) -> str:
        """From another thread: send a test, and say what became of it. Raises `InputError`."""
        raise NotImplementedError

    def trouble(self) -> str:
        return ""

    def wait(self) -> None:
        """Pass the time between two steps."""
        self._stopping.wait(LOOK_S)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self.step()
                self._fault = ""
            except Exception as error:
                # The next step may go well. The error's text is left out, as a library may put a URL in it.
                self._fault = f"a fault in Pulsesift ({type(error).__name__})"
            self.wait()
        self.finish(clean=self._clean)
