"""Frames from vendors' documents and users' captures, which may not be redistributed."""

import json

import pytest

from drivers.options import Options
from drivers.protocols import Frame, Reading
from drivers.protocols.devices import huake, pmd
from drivers.protocols.devices.berry import BerryDecoder
from drivers.protocols.devices.cms50 import Cms50Decoder, payload
from drivers.protocols.devices.heart_rate import parse_measurement

HEADER = 10


def completed(data, blocks, channels, size):
    """A delta frame that was cut short, with its last block filled up with zeros."""
    whole = HEADER + channels * size + sum(2 + (bits * count * channels + 7) // 8 for bits, count in blocks)
    return data.ljust(whole, b"\0")


def check_data(data, wanted, truncated):
    if truncated and "blocks" in wanted:
        with pytest.raises(ValueError, match="cut short"):
            pmd.parse_frame(data)
        data = completed(data, wanted["blocks"], *((4, 3) if data[0] == pmd.PPG else (3, 2)))
    frame = pmd.parse_frame(data)
    samples = [list(sample) for sample in frame.samples]
    found = {
        "type": frame.measurement,
        "timestamp_ns": frame.stamp_ns,
        "frame_byte": frame.frame_byte,
        "samples": samples[: len(wanted["samples"])],
        "count": len(samples[: wanted["count"]] if truncated else samples),
    }
    if "blocks" in wanted:
        assert len(samples) == 1 + sum(count for _, count in wanted.pop("blocks"))
    return found


def check_response(data, wanted, truncated):
    response = pmd.parse_response(data)
    settings = pmd.parse_settings(response.parameters)
    assert settings == {int(key): pytest.approx(values) for key, values in wanted.pop("settings").items()}
    return {"op": response.operation, "type": response.measurement, "status": response.status}


def check_reference(data, wanted, truncated):
    return {"samples": [list(row) for row in pmd.parse_frame(b"\x01" + bytes(8) + b"\x80" + data).samples]}


def check_heart_rate(data, wanted, truncated):
    found = parse_measurement(data)
    return {"bpm": found.bpm, "contact": found.contact, "rr_1024": found.intervals}


def check_berry(data, wanted, truncated):
    (reading,) = BerryDecoder().feed(data)
    return {"checksum_ok": True, "text": reading.text.split()[-1]}


def check_cms50(data, wanted, truncated):
    parts = list(Cms50Decoder().feed(data * 3))
    contact, pulse, spo2 = (part.value for part in parts if isinstance(part, Reading))
    wave, fields = next(part for part in parts if isinstance(part, Frame)).rows[0][0], payload(data)
    unused = {"strength": fields[0] & 15, "pi": int.from_bytes(fields[5:], "little")}
    return {"pleth": wave, "pulse": pulse, "spo2": spo2, "finger_out": not contact, **unused}


def check_huake(data, wanted, truncated):
    accepted = huake.HuakeDecoder(Options("", {})).measure(data, 0) == len(data)
    assert accepted == (data[1] == huake.HK_2000C)
    return {"checksum_ok": huake.command(data[4], data[5:], data[1]) == data, "command": data[4]}


CHECKS = {
    "pmd_data": check_data,
    "pmd_response": check_response,
    "pmd_ppg_reference": check_reference,
    "pmd_features": lambda data, wanted, truncated: {"types": sorted(pmd.parse_features(data))},
    "heart_rate": check_heart_rate,
    "berry20": check_berry,
    "cms50_new": check_cms50,
    "huake_ff": check_huake,
}


def test_every_frame_decodes_to_its_values_or_is_refused_where_cut_short(reference_data):
    frames = json.loads((reference_data / "frames.json").read_text(encoding="utf-8"))["frames"]
    assert {frame["protocol"] for frame in frames} == CHECKS.keys()
    for frame in frames:
        stated, derived = frame["expected"], frame.get("derived", {})
        # Where both list samples or blocks, the stated ones are the first of the derived ones.
        for key in {"samples", "blocks"} & stated.keys() & derived.keys():
            assert derived[key][: len(stated[key])] == stated[key], frame["id"]
        wanted = derived | stated | {key: derived[key] for key in ("samples", "blocks") if key in derived}
        found = CHECKS[frame["protocol"]](bytes.fromhex(frame["hex"]), wanted, frame.get("truncated"))
        assert found == wanted, frame["id"]
