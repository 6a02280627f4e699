"""A comparison in words."""

import numpy as np

from monitor.recordings.compare.judge import Agreement, Difference, Outcome

FIRST_DIFFERENCES = 10

# 95 % of normally distributed errors lie within this many standard deviations of their mean.
AGREEMENT_SPREAD = 1.96


def report(outcomes: list[Outcome], actual: str, expected: str) -> str:
    """A paragraph for each source, and a last line with the verdict."""
    lines = []
    for outcome in outcomes:
        lines.append(f"{outcome.label or actual}: {actual} against {expected}, {outcome.rows} rows in common")
        lines += (f"  {line}" for line in figures(outcome))
        if newer := ", ".join(outcome.newer_alarms):
            lines.append(f"  not judged, as the older release had no such alarm: {newer}")
        lines += (f"  past tolerance: {failure}" for failure in outcome.failures)
        if outcome.differences:
            lines.append(f"  first differences, of {len(outcome.differences)}:")
        lines += (f"    {one.time_s} s  {described(one)}" for one in outcome.differences[:FIRST_DIFFERENCES])
    verdict = "DIFFERENT" if any(outcome.failures for outcome in outcomes) else "OK: within the tolerances"
    return "\n".join([*lines, verdict])


def figures(outcome: Outcome) -> list[str]:
    """A line for each rate."""
    return [
        f"{rate.column}{' (error not judged)' if rate.column in outcome.unjudged else ''}: {_figures(rate)}"
        for rate in outcome.rates
    ]


def described(difference: Difference) -> str:
    return f"{difference.column}: {_shown(difference.actual)}, expected {_shown(difference.expected)}"


def limits_of_agreement(rate: Agreement) -> tuple[float, float, float]:
    """Bland and Altman's lower limit, bias and upper limit."""
    errors = rate.errors
    bias = float(errors.mean())
    spread = float(errors.std(ddof=1)) if len(errors) > 1 else 0.0
    return bias - AGREEMENT_SPREAD * spread, bias, bias + AGREEMENT_SPREAD * spread


def _figures(rate: Agreement) -> str:
    if not rate.wanted:
        return "none expected"
    coverage = f"coverage {100 * rate.coverage:.1f} % ({len(rate.errors)} of {rate.wanted})"
    if not len(rate.errors):
        return coverage
    sizes = np.abs(rate.errors)
    (low, bias, high) = limits_of_agreement(rate)
    return (
        f"mean error {sizes.mean():.2f}, largest {sizes.max():.2f}, bias {bias:+z.2f} "
        f"(95 % limits {low:+z.2f} to {high:+z.2f}), {coverage}"
    )


def _shown(value: object) -> str:
    if value in (None, ""):
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)
