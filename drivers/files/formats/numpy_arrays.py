"""NumPy's .npy and .npz. Pickles are never loaded."""

import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.files.arrays import series_of, series_reader
from drivers.files.reader import Reader, Request, check_size, translated


def load_npy(request: Request) -> Reader:
    """The array is mapped, not read whole."""
    with translated("NumPy file"):
        try:
            array = np.load(request.path, mmap_mode="r", allow_pickle=False)
        except ValueError as error:
            if "Python objects" not in str(error):
                raise
            raise InputError("it holds Python objects, which are never loaded; save plain numbers") from error
    return series_reader(request, series_of(_fields("", array)))


def load_npz(request: Request) -> Reader:
    variables: dict[str, NDArray[Any]] = {}
    with translated("NumPy file"), zipfile.ZipFile(request.path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            with archive.open(member) as file:
                try:
                    variables |= _fields(name, np.lib.format.read_array(file, allow_pickle=False))
                except ValueError as error:
                    if "allow_pickle" not in str(error):
                        raise
                    request.notify(f"{name!r:.40} is left out, as Python objects are never loaded")
    return series_reader(request, series_of(variables))


def _fields(name: str, array: NDArray[Any]) -> dict[str, NDArray[Any]]:
    if array.dtype.names is None:
        return {name: array}
    return {f"{name}.{field}".lstrip("."): array[field] for field in array.dtype.names}
