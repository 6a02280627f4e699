"""Tell a file's format by its content, or where that has no mark, by its name."""

import zipfile
from functools import partial
from pathlib import Path

from drivers.errors import InputError
from drivers.files.companions import with_companion
from drivers.files.formats.acq import load_acq
from drivers.files.formats.archive import load_archive
from drivers.files.formats.edf import BLOCK, is_edf, open_edf
from drivers.files.formats.json_document import is_json_document, load_json
from drivers.files.formats.matlab import load_hdf5, load_mat
from drivers.files.formats.numpy_arrays import load_npy, load_npz
from drivers.files.formats.text import TextReader
from drivers.files.formats.wfdb_record import header_of, open_wfdb
from drivers.files.formats.workbook import is_workbook, load_workbook
from drivers.files.formats.xdf import load_xdf
from drivers.files.reader import Loader, Reader, Request, translated

# The first that fits is used.
BY_START: dict[bytes, Loader] = {
    b"MATLAB 7": load_hdf5,  # Up to version 7, the header says 5.
    b"MATLAB 5": load_mat,
    b"\x89HDF": load_hdf5,
    b"\x93NUMPY": load_npy,
    b"XDF:": load_xdf,
}
# These are binary, so a file of text under such a name is read as text.
BY_SUFFIX: dict[str, Loader] = {".acq": load_acq, ".mat": load_mat}


def load(request: Request, *, archives: bool = True) -> Reader:
    """What is nothing else is text."""
    path = request.path
    with path.open("rb") as file:
        start = file.read(BLOCK)
    if header_of(path):
        return open_wfdb
    if is_edf(start):
        return open_edf
    if path.suffix.lower() in (".edf", ".bdf"):
        raise InputError("it does not start with an EDF or BDF header; if it is text, rename it to .csv")
    loader = _loader_of(path, start, archives)
    if loader:
        return loader(request)
    if is_json_document(request):
        return load_json(request)
    text = TextReader()
    return lambda later: with_companion(later, text(later))


def _loader_of(path: Path, start: bytes, archives: bool) -> Loader | None:
    if is_workbook(path):
        return load_workbook
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if _is_npz(path):
            return load_npz
        return partial(load_archive, load=_load_member) if archives else None
    for mark, loader in BY_START.items():
        if start.startswith(mark):
            return loader
    return BY_SUFFIX.get(path.suffix.lower()) if b"\0" in start else None


def _load_member(request: Request) -> Reader:
    return load(request, archives=False)


def _is_npz(path: Path) -> bool:
    with translated("archive"), zipfile.ZipFile(path) as archive:
        return {Path(name).suffix for name in archive.namelist()} == {".npy"}
