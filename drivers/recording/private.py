"""Files that hold someone's vital signs: never written over, and for their owner alone."""

import os
import re
import subprocess
import sys
from pathlib import Path

from drivers.errors import InputError

# A name that starts so is a device to Windows, whatever its ending.
WINDOWS_DEVICE = r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)"

# Windows takes these names without complaint, but writes to a hidden stream of another file, or to a device.
_NO_FILE_ON_WINDOWS = re.compile(rf".*:|{WINDOWS_DEVICE}", re.IGNORECASE)


def create_private(path: Path) -> None:
    """Create an empty file, or raise `InputError`."""
    if sys.platform == "win32" and _NO_FILE_ON_WINDOWS.match(path.name):
        raise InputError(f"{path}: on Windows a name with a colon, or a device's, is no file; choose another")
    try:
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
    except FileExistsError:
        raise InputError(f"{path} exists already and is not overwritten; choose another name") from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} cannot be created ({cause}); choose another folder or name") from None
    if sys.platform == "win32":
        # Windows ignores the mode. S-1-3-4 stands for the file's owner. FAT has no permissions to set.
        icacls = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "icacls.exe")
        command = [str(icacls), str(path.resolve()), "/inheritance:r", "/grant:r", "*S-1-3-4:F"]
        subprocess.run(command, capture_output=True, check=False, creationflags=subprocess.CREATE_NO_WINDOW)
