"""The five decompositions under the names that settings and commands use."""

from numpy.typing import ArrayLike

from dsp.emd.decomposition import Decomposition
from dsp.emd.methods import ceemdan, eemd, emd, median_eemd
from dsp.emd.multivariate import na_memd
from dsp.emd.options import METHODS, Stop

ENSEMBLES = {"eemd": eemd, "median-eemd": median_eemd, "ceemdan": ceemdan}


def decompose(
    x: ArrayLike,
    method: str,
    max_imfs: int | None = None,
    *,
    ensemble_size: int = 100,
    noise_ratio: float = 0.2,
    stop: Stop = "fixed",
    siftings: int | None = None,
    seed: int = 0,
) -> Decomposition:
    """Decompose by `method`, passing on the options that it has."""
    if method == "emd":
        return emd(x, max_imfs, stop=stop, siftings=siftings)
    if method == "na-memd":
        if stop != "fixed":
            raise ValueError(f"na-memd sifts a fixed number of times, and has no stop rule {stop}")
        return na_memd(x, max_imfs, noise_ratio=noise_ratio, siftings=siftings or 10, seed=seed)
    if method not in ENSEMBLES:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    return ENSEMBLES[method](
        x,
        max_imfs,
        ensemble_size=ensemble_size,
        noise_ratio=noise_ratio,
        stop=stop,
        siftings=siftings,
        seed=seed,
    )
