"""How many random frame layouts the frame builder's proposal decodes unaided.

python -m tools.studies.frame_builder [--first 1000] [--count 200] [--damage 0.01]
"""

import argparse
import time

import numpy as np

from drivers.options import Options
from drivers.protocols.base import Frame
from drivers.protocols.binary import BinaryDecoder
from drivers.protocols.builder.proposal import options_text, propose
from tools.emulators.device import LinkFaults
from tools.emulators.layouts import RandomLayout

# The builder hears this much of the device.
HEARD_S = 8.0

# Its proposal must decode this much more, which it has not heard.
UNHEARD_S = 12.0

GRADES = ("every channel exact", "the pulse exact", "the pulse with an offset", "failed")


def grade(seed: int, damage: float = 0.0) -> tuple[str, str]:
    """One of `GRADES`, and the proposal. `damage` is each fault's chance in a frame that is heard."""
    board = RandomLayout(seed, LinkFaults(loss=damage, corrupt=damage, garbage=damage))
    heard = b"".join(data for _, data in board.advance(HEARD_S))[3:]
    if (proposal := propose(heard, len(heard) / HEARD_S)) is None:
        return GRADES[-1], ""
    board.faults = LinkFaults()
    board.sent = []
    decoder = BinaryDecoder(Options("", proposal.options))
    parts = [*decoder.feed(b"".join(data for _, data in board.advance(UNHEARD_S))), *decoder.flush()]
    found = np.array([row for part in parts if isinstance(part, Frame) for row in part.rows], float)
    sent = np.array(board.sent)
    text = options_text(proposal.options)
    # A frame that is taken to start elsewhere lacks its first or its last.
    if not len(sent) - 2 * board.per_packet <= len(found) <= len(sent):
        return GRADES[-1], text
    shifts = range(0, len(sent) - len(found) + 1, board.per_packet)
    errors = np.array([found[:, None, :] - sent[at : at + len(found), :, None] for at in shifts])
    exact, offset = ((errors == to).all(axis=1).any(axis=(0, 2)) for to in (0, errors[:, :1]))
    return GRADES[0 if exact.all() else 1 if exact[0] else 2 if offset[0] else 3], text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--damage", type=float, default=0.0)
    arguments = parser.parse_args()
    grades = []
    began = time.process_time()
    for seed in range(arguments.first, arguments.first + arguments.count):
        found, text = grade(seed, arguments.damage)
        grades.append(found)
        if found != GRADES[0]:
            board = RandomLayout(seed)
            frame = board.advance(1)[0][1][:24].hex(" ")
            print(f"{seed}: {found}: {board.types} x {board.per_packet}, {board.order}: {frame}\n    {text}")
    print(*(f"{name}: {grades.count(name)}" for name in GRADES), sep="\n")
    print(f"{(time.process_time() - began) / len(grades):.2f} s of processor time each")


if __name__ == "__main__":
    main()
