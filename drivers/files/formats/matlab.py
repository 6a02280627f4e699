"""MATLAB's .mat up to version 7, and version 7.3, which like any HDF5 file is read with h5py."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.files.arrays import ChannelArray, series_of, series_reader
from drivers.files.reader import Reader, Request, check_size, library, translated

Variables = Iterator[tuple[str, NDArray[Any]]]

# Structures and cells are followed this deep.
DEEPEST = 8

# Each variable is matched against the others, for its rate and its labels.
MAX_VARIABLES = 10_000

_HEADER_BYTES = 128

# The type of a data element that is compressed.
_COMPRESSED = 15


def load_mat(request: Request) -> Reader:
    from scipy.io import loadmat

    with translated("MATLAB file"):
        check_size(_unpacked_size(request.path))
        return _reader(
            request, _within("", loadmat(str(request.path), appendmat=False, simplify_cells=True), 0)
        )


def load_hdf5(request: Request) -> Reader:
    h5py = library("h5py", "reading MATLAB 7.3 and HDF5 files", "hdf5")
    size = 0

    def read(node: Any, depth: int) -> object:
        nonlocal size
        # Even an empty node counts, so that one which holds itself ends at the limit.
        check_size(size := size + getattr(node, "nbytes", 0) + 10_000)
        if depth > DEEPEST:
            return None
        if isinstance(node, h5py.Group):
            # A link may name another file.
            keys = [key for key in node if isinstance(node.get(key, getlink=True), h5py.HardLink)]
            stated = {key: value for key, value in node.attrs.items() if np.ndim(value) == 0}
            return stated | {key: read(node[key], depth + 1) for key in keys if not key.startswith("#")}
        if node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
            return None
        if h5py.check_ref_dtype(node.dtype):
            return [read(node.file[each], depth + 1) for each in np.ravel(node[()])]
        if node.attrs.get("MATLAB_class") == b"char":
            texts = ["".join(map(chr, row)) for row in np.atleast_2d(node[()]).T]
            return texts[0] if len(texts) == 1 else texts
        return node[()]

    with translated("HDF5 file"), h5py.File(request.path, "r") as file:
        return _reader(request, _within("", read(file, 0), 0))


def _reader(request: Request, found: Variables) -> Reader:
    variables: dict[str, NDArray[Any]] = {}
    for name, array in found:
        variables[name] = np.squeeze(array)
        if len(variables) > MAX_VARIABLES:
            raise InputError(
                f"it has more than the limit of {MAX_VARIABLES:,} variables; save the signal alone"
            )
    if "isi" in variables and str(variables.get("isi_units")) == "ms":  # AcqKnowledge's export
        variables["fs"] = np.asarray(1000 / variables["isi"])
    labchart = {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys()
    return series_reader(request, _labchart(variables) if labchart else series_of(variables))


def _labchart(variables: dict[str, NDArray[Any]]) -> list[ChannelArray]:
    """LabChart puts every block of every channel into one vector, end to end."""
    titles = [str(title).strip() for title in np.atleast_1d(variables["titles"])]
    starts, ends, rates = (
        variables[key].reshape(len(titles), -1) for key in ("datastart", "dataend", "samplerate")
    )
    return [
        ChannelArray(
            f"{titles[channel]} {block + 1}" if starts.shape[1] > 1 else titles[channel],
            variables["data"][int(starts[channel, block]) - 1 : int(ends[channel, block])],
            rates_hz=(float(rates[channel, block]),),
        )
        for channel, block in np.argwhere(starts > 0)
    ]


def _within(name: str, value: object, depth: int) -> Variables:
    """Each array in a structure or a cell, under a name such as `trial.2.ppg`."""
    if hasattr(value, "_fieldnames"):
        value = vars(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if isinstance(value, list) and not (value and all(isinstance(each, str) for each in value)):
        value = {str(number): each for number, each in enumerate(value, 1)}
    if isinstance(value, dict):
        for key, member in value.items() if depth <= DEEPEST else ():
            yield from () if key.startswith("_") else _within(f"{name}.{key}".lstrip("."), member, depth + 1)
    elif isinstance(value, np.ndarray | np.generic | int | float | str | list):
        yield name, np.asarray(value)


def _unpacked_size(path: Path) -> int:
    """From the tag that starts each variable, within its compression."""
    size = 0
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header[-2:] not in (b"IM", b"MI"):  # Version 4 has no header and no compression.
            return path.stat().st_size
        tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
        while len(start := file.read(tag.size)) == tag.size:
            (kind, length) = tag.unpack(start)
            at = file.tell()
            inner = (
                zlib.decompressobj().decompress(file.read(4096), tag.size) if kind == _COMPRESSED else start
            )
            size += tag.unpack(inner)[1]
            file.seek(at + length)
    return size
