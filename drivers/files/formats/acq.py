"""BIOPAC AcqKnowledge files. Each channel has its own rate, and event marks are markers."""

from drivers.errors import InputError
from drivers.files.arrays import ChannelArray, series_reader
from drivers.files.reader import Reader, Request, check_size, complaints, library, translated
from drivers.stream import Event


def load_acq(request: Request) -> Reader:
    bioread = library("bioread", "reading AcqKnowledge files", "acq")
    with translated("AcqKnowledge file"), complaints("bioread", request), request.path.open("rb") as file:
        headers = bioread.read_headers(file)
        if headers is None:
            raise InputError("it does not start with an AcqKnowledge header; copy it again")
        # Each sample is scaled into a float.
        check_size(sum(8 * channel.point_count for channel in headers.channels))
        file.seek(0)
        data = bioread.read(file)
        series = [
            ChannelArray(one.name, one.data, one.units, (one.samples_per_second,)) for one in data.channels
        ]
        marks = [one for one in data.event_markers or () if one.text]
        markers = [
            Event(max(0.0, one.sample_index / data.samples_per_second), "marker", one.text) for one in marks
        ]
    return series_reader(request, series, markers)
