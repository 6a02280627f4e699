"""JSON documents, as apps and scripts save them."""

import json

import numpy as np
import pytest

from drivers.errors import InputError
from tests.drivers.files.signals import read, wave

TIMES = np.arange(500) / 25
WAVE = wave(TIMES)
PAIRS = list(zip(TIMES.tolist(), WAVE.tolist(), strict=True))

DOCUMENTS = {
    "arrays": {"subject": "P1", "fs": 25, "ppg": WAVE.tolist()},
    "records": {"data": [{"time_s": time_s, "note": "ok", "raw": {"ppg": value}} for time_s, value in PAIRS]},
    "rows": {"samples": PAIRS},
    "dates": {
        "samples": [{"at": f"2025-03-09T10:00:{time_s:06.3f}", "ppg": value} for time_s, value in PAIRS]
    },
    "batches": [{"time_s": TIMES[row], "ppg": WAVE[row : row + 5].tolist()} for row in range(0, 500, 5)],
    "channels": [
        {"timeStamp": 6e17 + time_s * 1e9, "channelSamples": [value, value + 900, value + 500, 7]}
        for time_s, value in PAIRS
    ],
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_is_read_however_it_is_laid_out(path, name, indent):
    result = read(path, json.dumps(DOCUMENTS[name], indent=indent))
    np.testing.assert_array_equal(result.pulse, WAVE)
    np.testing.assert_allclose(result.times_s, TIMES, atol=0.01)


def test_records_that_follow_each_other_are_a_list(path):
    text = "\n".join(json.dumps(record, indent=2) for record in DOCUMENTS["batches"])
    np.testing.assert_array_equal(read(path, text).pulse, WAVE)


def test_a_document_that_is_cut_short_is_refused_as_json(path):
    with pytest.raises(InputError, match="the JSON is damaged or cut short"):
        read(path, json.dumps(DOCUMENTS["channels"], indent=1)[:-100])
