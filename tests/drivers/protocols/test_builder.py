"""The frame builder's proposals, and its verdicts on descriptions that fail."""

import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.protocols.binary import changed
from drivers.protocols.builder.proposal import propose
from drivers.protocols.builder.verdict import judge
from drivers.protocols.checksums import CHECKSUMS
from tools.emulators.boards import Berry, Binary
from tools.emulators.device import LinkFaults
from tools.studies.frame_builder import GRADES, grade

BINARY = {"sync": "AA55", "fields": "counter:u16,pressure:u16,number:u32", "order": "big"}


def heard(board, seconds=2):
    return b"".join(data for _, data in board.advance(seconds))


def frames(make, count=300):
    """Frames of a slow wave; `make` is given each one's number and the wave's value."""
    return b"".join(make(number, 2000 + 9 * abs(number % 80 - 40) + number % 3) for number in range(count))


def test_the_proposal_decodes_18_of_20_random_layouts_unaided():
    grades = [grade(seed)[0] for seed in range(20)]
    assert sum(one in GRADES[:2] for one in grades) >= 18


def test_a_proposal_survives_loss_corruption_and_garbage():
    data = heard(Binary(faults=LinkFaults(loss=0.05, corrupt=0.05, garbage=0.03)), 4)
    options = propose(data).options
    assert (options["sync"], options["order"], options["checksum"]) == ("AA55", "big", "crc16-ccitt")
    assert options["fields"].startswith("counter:u16,wave1:u16")


@pytest.mark.parametrize("name", [name for name in CHECKSUMS if name != "none"])
def test_every_checksum_is_found_in_the_other_byte_order_and_before_end_bytes(name):
    size, function = CHECKSUMS[name]

    def make(number, value):
        body = bytes([number % 256]) + value.to_bytes(2, "little")
        return b"\xb5\x62" + body + function(body).to_bytes(size, "big") + b"\r\n"

    options = propose(data := frames(make)).options
    assert options["fields"].endswith("counter:u8,wave1:u16")
    assert options["checksum"] != "none"
    assert judge(data, options).words.startswith("298 of 298 frames pass")


@pytest.mark.parametrize(("step", "name"), [(10, "time_ms"), (10_000, "time_us"), (328, "skip")])
def test_a_time_stamp_is_named_only_if_it_keeps_pace_with_the_host(step, name):
    data = frames(lambda n, value: b"\xa5" + (n * step).to_bytes(4, "little") + value.to_bytes(2, "little"))
    assert propose(data, 700).options["fields"] == f"{name}:u32,wave1:u16"
    assert propose(data).options["fields"] == "skip:u32,wave1:u16"


def test_a_count_that_wraps_early_is_no_counter():
    data = frames(lambda number, value: bytes([0xAA, 0x55, number % 100]) + value.to_bytes(2, "little"))
    assert propose(data).options["fields"] == "skip:u8,wave1:u16"


def test_noise_and_a_frame_that_never_changes_get_no_proposal():
    assert propose(random.Random(0).randbytes(20_000)) is None
    assert propose(b"\xaa\x55\x01\x02" * 500) is None


@given(st.lists(st.binary(min_size=1, max_size=6), min_size=1, max_size=4), st.integers(0, 60), st.randoms())
def test_any_bytes_get_a_usable_proposal_or_none(pieces, count, draw):
    data = b"".join(pieces[0] + draw.choice(pieces) for _ in range(count))
    judge(data, BINARY)
    if proposal := propose(data, 500):
        assert judge(data, proposal.options).words


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (
            {"checksum": "crc16-xmodem"},
            "xmodem fails in 399 of 399 frames; 399 would pass with checksum=crc16-ccitt",
        ),
        ({"checksum": "sum8"}, "have 12 bytes and not 11.*checksum=crc16-ccitt"),
        ({"checksum": "crc16-ccitt", "checksum_from": "2"}, "would pass without checksum_from="),
        ({"checksum": "crc16-ccitt", "order": "little"}, "would pass with checksum_order=big"),
        ({"checksum": "crc16-ccitt", "fields": "counter:u16,p:u16"}, "would pass with length=12"),
    ],
)
def test_a_verdict_names_the_check_how_often_it_fails_and_what_passes(wrong, words):
    verdict = judge(data := heard(Binary()), BINARY | wrong)
    assert re.search(words, verdict.words)
    assert (verdict.fits, judge(data, changed(BINARY | wrong, verdict.remedy)).fits) == (False, True)


def test_a_verdict_tells_a_wrong_sync_from_a_bad_link():
    assert "sync=AA55 does not recur" in judge(heard(Berry(), 0.5), BINARY).words
    right = BINARY | {"checksum": "crc16-ccitt"}
    assert "the link damages them" in judge(heard(Binary(faults=LinkFaults(corrupt=0.2))), right).words
