"""The topics of a bed: `pulsesift/BED/state`, `availability` and `acknowledge`."""

import hashlib
import re

STATE = "state"
AVAILABILITY = "availability"
ACKNOWLEDGE = "acknowledge"

ONLINE = "online"
OFFLINE = "offline"

LONGEST_NAME = 64

# So much of a label is kept in a name that must be told apart by its digest.
LONGEST_STEM = 40


def bed_name(label: str) -> str:
    """The label in the characters that topics and Home Assistant's ids allow."""
    name = label.replace(" ", "_")
    if re.fullmatch(rf"[A-Za-z0-9_-]{{1,{LONGEST_NAME}}}", name):
        return name
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:LONGEST_STEM]
    return f"{stem}-{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:6]}"


def topic(bed: str, leaf: str) -> str:
    return f"pulsesift/{bed}/{leaf}"
