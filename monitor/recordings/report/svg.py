"""A chart as SVG."""

import html

import numpy as np

from monitor.recordings.review.drawing import TEXT_PX, Box, Chart, Curve, Text
from monitor.recordings.review.study import runs


def escaped(text: str) -> str:
    """Text that stays text, on one line and without what no document may hold."""
    return html.escape("".join(letter if letter.isprintable() else " " for letter in text))


def to_svg(chart: Chart) -> str:
    head = f'<svg viewBox="0 0 {chart.width:g} {chart.height:g}" font-size="{TEXT_PX}" role="img">'
    return "\n".join([head, *map(_element, chart.shapes), "</svg>"])


def _element(shape: Box | Curve | Text) -> str:
    if isinstance(shape, Box):
        x, y, width, height, colour = shape
        return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.2f}" height="{height:.1f}" fill="{colour}"/>'
    if isinstance(shape, Text):
        place = f'x="{shape.x:.1f}" y="{shape.y + 0.35 * TEXT_PX:.1f}" text-anchor="{shape.anchor}"'
        return f'<text {place} fill="{shape.colour}">{escaped(shape.words)}</text>'
    points = [f"{x:.1f},{y:.1f}" for x, y in zip(shape.x.tolist(), shape.y.tolist(), strict=True)]
    path = "".join(f"M{' '.join(points[first:stop])}" for first, stop in runs(np.isfinite(shape.y)))
    style = 'stroke-dasharray="4 3" stroke-opacity="0.6"' if shape.dashed else 'stroke-linejoin="round"'
    return f'<path d="{path}" fill="none" stroke="{shape.colour}" stroke-width="{shape.width:g}" {style}/>'
