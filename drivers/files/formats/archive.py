"""A zip archive of one recording, such as Empatica's or EmotiBit's with a file for each sensor."""

import re
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

from drivers.errors import InputError
from drivers.files.formats.wfdb_record import header_of
from drivers.files.parts import one_of
from drivers.files.reader import Loader, OpenFile, Reader, Request, check_size, translated
from drivers.naming import distinct

# It is unpacked into a temporary folder, which must not fill the disk.
MAX_UNPACKED_BYTES = 2_000_000_000

# Each file in it is opened to look for the pulse.
MAX_MEMBERS = 200

_NO_DATA = re.compile(
    r"(^|/)(\.[^./]|__MACOSX/|info\.txt$|readme)|(/|_info\.json|\.(pdf|png|jpe?g|md))$", re.IGNORECASE
)

# EmotiBit's DataParser ends each file's name with a tag. Its green light is the one made for the wrist.
_EMOTIBIT_TAGS = {"PG": "PPG green", "PI": "infrared", "PR": "red"}


def load_archive(request: Request, load: Loader) -> Reader:
    """`load` takes each file within."""
    folder = Path(request.files.enter_context(tempfile.TemporaryDirectory(prefix="pulsesift-")))
    with translated("archive"), zipfile.ZipFile(request.path) as archive:
        members = [one for one in archive.infolist() if not _NO_DATA.search(one.filename)]
        if not 0 < len(members) <= MAX_MEMBERS:
            raise InputError(
                f"it holds {len(members):,} files, where 1 to {MAX_MEMBERS} can be read; unpack it"
            )
        if any(member.flag_bits & 1 for member in members):
            raise InputError("it is protected by a password; unpack it")
        check_size(sum(member.file_size for member in members), MAX_UNPACKED_BYTES)
        paths = [Path(archive.extract(member, folder)) for member in members]
    paths = [path for path in paths if header_of(path) in (None, path)]
    nested = len({path.parent for path in paths}) > 1
    labels = distinct(f"{path.parent.name}/{_label(path)}" if nested else _label(path) for path in paths)

    def reader(path: Path) -> Reader:
        loaded: list[Reader] = []

        def read(later: Request) -> OpenFile:
            loaded[:] = loaded or [load(replace(request, path=path))]
            return loaded[0](replace(later, path=path))

        return read

    return one_of(request, [(label, reader(path)) for label, path in zip(labels, paths, strict=True)])


def _label(path: Path) -> str:
    dated = re.fullmatch(r"[-\d_]{10,}_(\w+)", path.stem)
    return _EMOTIBIT_TAGS.get(dated[1], dated[1]) if dated else path.stem
