"""The elastic stress concentration of a shallow surface, to first order in its slope.

Kt = 1 + IFFT[-2 (kx^2 / k) (1 + nu ky^2 / k^2) FFT(h)], with x along the load and pits negative. The error is
about 1% at a slope of 0.1 and under 5% up to 0.3; beyond that a lone groove comes out too mild.
"""

import math

import numpy as np
from scipy import fft

from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import core_count, inner_kernel

POISSON = 0.3


def stress_map(
    heights: Floats, pixel: tuple[float, float], angle: float, cutoff: float | None
) -> tuple[Floats, Floats]:
    """The heights without waves longer than `cutoff` (a Gaussian filter that halves that wave), and Kt.

    `angle` is the load's, in radians from x towards y. The scan is mirrored at its edges, where Kt is therefore
    less sure.
    """
    workers, (rows, columns) = core_count(), heights.shape
    on_axis = abs(math.sin(2 * angle)) < 1e-9
    # Along an axis the transfer function is even, so a cosine transform mirrors for free.
    pad = (0, 0) if on_axis else (rows // 4, columns // 4)
    shape = [fft.next_fast_len(size + 2 * extra, real=True) for size, extra in zip((rows, columns), pad, strict=True)]
    shape = [new if size > 1024 or not on_axis else size for new, size in zip(shape, (rows, columns), strict=True)]
    padded = np.pad(heights, [(pad[0], shape[0] - rows - pad[0]), (pad[1], shape[1] - columns - pad[1])], "symmetric")
    if on_axis:
        spectrum = fft.dctn(padded, workers=workers, overwrite_x=True)
        kx, ky = (np.pi * np.arange(size) / (size * step) for size, step in zip(shape[::-1], pixel, strict=True))
    else:
        spectrum = fft.rfft2(padded, workers=workers)
        kx, ky = 2 * np.pi * fft.rfftfreq(shape[1], pixel[0]), 2 * np.pi * fft.fftfreq(shape[0], pixel[1])
    del padded

    def back(values: np.ndarray) -> Floats:
        whole = (
            fft.idctn(values, workers=workers, overwrite_x=True)
            if on_axis
            else fft.irfft2(values, shape, workers=workers)
        )
        return whole[pad[0] : pad[0] + rows, pad[1] : pad[1] + columns]

    if cutoff:
        passing = [np.exp(-math.log(2) * (k * cutoff / (2 * np.pi)) ** 2) for k in (ky, kx)]
        long_rows, long_columns = (np.flatnonzero(share > 1e-9) for share in passing)
        spectrum[np.ix_(long_rows, long_columns)] *= 1 - np.outer(passing[0][long_rows], passing[1][long_columns])
        heights = back(spectrum.copy())
    _apply_transfer(spectrum, kx, ky, math.cos(angle), math.sin(angle))
    kt = back(spectrum)
    kt += 1
    return heights, kt


@inner_kernel
def _apply_transfer(spectrum: np.ndarray, kx: Floats, ky: Floats, cosine: float, sine: float) -> None:
    for i in range(len(ky)):
        for j in range(len(kx)):
            square = kx[j] ** 2 + ky[i] ** 2 + 1e-300
            along = (kx[j] * cosine + ky[i] * sine) ** 2 / square
            spectrum[i, j] *= -2 * math.sqrt(square) * along * (1 + POISSON * (1 - along))
