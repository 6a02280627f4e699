"""Files that hold a person's data: for their owner alone, and under their name only once complete."""

import io
import os
import re
import secrets
import subprocess
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from drivers.errors import InputError

# A name that starts so is a device to Windows, whatever its ending.
WINDOWS_DEVICE = r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)"

# Windows takes these names without complaint, but writes to a hidden stream of another file, or to a device.
_NO_FILE_ON_WINDOWS = re.compile(rf".*:|{WINDOWS_DEVICE}", re.IGNORECASE)

# Where Linux lists a process's open files, through which one that has no name can be given one.
_OPEN_FILES = "/proc/self/fd"


@contextmanager
def private_output(path: Path, *, replace: bool = False) -> Iterator[BinaryIO]:
    """A file that becomes `path` if the block ends well. Raises `InputError`, also for a failed write."""
    with closing(Draft(path, replace=replace)) as draft, writing(path):
        yield draft.file
        draft.publish()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write this file into `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror or error}); check the free space, and close it "
            "if it is open"
        ) from None


def text_into(file: BinaryIO) -> TextIO:
    """Write UTF-8 to a draft's file, which stays open and needs no flush."""
    return _Text(file, encoding="utf-8", errors="replace", newline="", write_through=True)


class _Text(io.TextIOWrapper):
    def close(self) -> None:
        """The draft closes the file itself, after it has been published."""


class Draft:
    """An output on its way. Close it in any case; unless it was published, nothing of it remains.

    On Linux it has no name at all, so even `kill -9` leaves nothing. Elsewhere it has a hidden one, and
    the next draft for the same output removes what a killed process left.
    """

    def __init__(self, path: Path, *, replace: bool = False) -> None:
        self.path = path
        self._replace = replace
        with _creating(path):
            self._target = Path(os.path.realpath(path)) if replace else path
            with suppress(FileNotFoundError):
                self._target.lstat()
                if not replace or not self._target.is_file():
                    raise FileExistsError
            folder = self._target.parent
            mark = f".pulsesift-{zlib.crc32(os.fsencode(self._target.name)):08x}"
            for stale in folder.glob(f"{mark}-*.part"):
                with suppress(OSError):
                    stale.unlink()
            self._hidden = folder / f"{mark}-{secrets.token_hex(4)}.part"
            nameless = _open_nameless(folder)
            self._nameless = nameless is not None
            self.file: BinaryIO = os.fdopen(_open_new(self._hidden) if nameless is None else nameless, "wb")

    def sync(self) -> None:
        """Take what was written to the disk, after which publishing takes no time. Raises `OSError`."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def publish(self) -> None:
        """Give the file its name. Raises `OSError`, or `InputError` if the name was taken meanwhile."""
        self.sync()
        try:
            if self._nameless:
                _link_nameless(self.file, self._hidden if self._replace else self._target)
            self.file.close()
            if self._replace:
                self._hidden.replace(self._target)
            elif not self._nameless:
                _rename_to_free(self._hidden, self._target)
        except FileExistsError:
            raise _taken(self.path) from None

    def close(self) -> None:
        with suppress(OSError):
            self.file.close()
        with suppress(OSError):
            self._hidden.unlink()


def create_private(path: Path) -> None:
    """Create an empty file for a recording, which is of use while it grows, or raise `InputError`."""
    with _creating(path):
        os.close(_open_new(path))


@contextmanager
def _creating(path: Path) -> Iterator[None]:
    if sys.platform == "win32" and _NO_FILE_ON_WINDOWS.match(path.name):
        raise InputError(f"{path}: on Windows a name with a colon, or a device's, is no file; choose another")
    try:
        yield
    except FileExistsError:
        raise _taken(path) from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} cannot be created ({cause}); choose another folder or name") from None


def _taken(path: Path) -> InputError:
    return InputError(f"{path} exists already and is not overwritten; choose another name")


def _open_new(path: Path) -> int:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600)
    if sys.platform == "win32":
        # Windows ignores the mode. S-1-3-4 stands for the file's owner. FAT has no permissions to set.
        icacls = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "icacls.exe")
        command = [str(icacls), str(path.resolve()), "/inheritance:r", "/grant:r", "*S-1-3-4:F"]
        subprocess.run(command, capture_output=True, check=False, creationflags=subprocess.CREATE_NO_WINDOW)
    return descriptor


def _open_nameless(folder: Path) -> int | None:
    if (flag := getattr(os, "O_TMPFILE", None)) and os.path.isdir(_OPEN_FILES):
        # Not every file system can.
        with suppress(OSError):
            return os.open(folder, flag | os.O_WRONLY, 0o600)
    return None


def _link_nameless(file: BinaryIO, path: Path) -> None:
    # Only when it is given a folder's descriptor does Python follow the link to the file itself.
    listing = os.open(_OPEN_FILES, os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=listing)
    finally:
        os.close(listing)


def _rename_to_free(hidden: Path, path: Path) -> None:
    try:
        os.link(hidden, path)
    except OSError:
        # FAT has no links, and a rename on POSIX would overwrite.
        if os.path.lexists(path):
            raise FileExistsError from None
        hidden.rename(path)
