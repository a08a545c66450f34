"""Residual synchrony regressed on a covariate's synchrony (Nicolau et al. 2022, step 5), and variants of it."""

import numpy as np
from scipy.special import stdtrit

from synchro_cli.analysis.correlogram import bin_pairs
from synchro_cli.analysis.mantel import MIN_SITES, blocks, mantel_test, pair_moments, partial_moments
from synchro_cli.analysis.naive import pair_correlations, upper_pairs
from synchro_cli.data.dataset import Floats


def pair_regressions(
    residuals: Floats, covariate: Floats, distance_km: Floats, bin_km: float, rng: np.random.Generator, n_resamples: int
) -> dict[str, float]:
    """The columns of moran.csv that compare tables of pairs, from two (time, series) arrays."""
    r_residual, r_covariate = pair_correlations(residuals)[0], pair_correlations(covariate)[0]
    y, x, distance = upper_pairs(r_residual), upper_pairs(r_covariate), upper_pairs(distance_km)
    known = ~np.isnan(x + y)
    binned = [bin_pairs(distance[known], pairs[known], bin_km).correlation for pairs in (y, x)]
    columns = dict(zip(("slope", "lower", "upper"), _least_squares([y, x]), strict=True))
    columns["intercept"] = y[known].mean() - columns["slope"] * x[known].mean() if known.any() else np.nan
    columns["n_pairs"] = int(known.sum())
    for name, variables in (("binned", binned), ("adjusted", [y, x, distance])):
        columns |= zip((f"{name}_slope", f"{name}_lower", f"{name}_upper"), _least_squares(variables), strict=True)
    resampled = {
        "site": _resample_sites(y, x, distance, len(distance_km), rng, n_resamples),
        "time": _resample_times(residuals, covariate, distance, rng, n_resamples),
    }
    for index, prefix in enumerate(("", "adjusted_")):
        for unit, slopes in resampled.items():
            name = f"{prefix}{unit}_bootstrap"
            columns[f"{name}_lower"], columns[f"{name}_upper"] = _percentile_limits(slopes[index])
    for name, given in (("mantel", None), ("partial_mantel", distance_km)):
        columns[f"{name}_r"], columns[f"{name}_p_value"] = mantel_test(r_residual, r_covariate, rng, n_resamples, given)
    return columns


def _least_squares(variables: list[Floats]) -> tuple[float, float, float]:
    """The slope of the first variable on the second, given the third if any, with textbook 95% limits."""
    moments = partial_moments(pair_moments(variables))
    slope = float(moments[0, 1] / moments[1, 1])
    df = int((~np.isnan(np.sum(variables, axis=0))).sum()) - len(variables)
    if df < 1:
        return np.nan, np.nan, np.nan
    margin = stdtrit(df, 0.975) * np.sqrt(np.maximum(moments[0, 0] / moments[1, 1] - slope**2, 0) / df)
    return slope, slope - margin, slope + margin


def _slopes(y: Floats, x: Floats, distance: Floats, weights: Floats | None = None) -> Floats:
    """(2, resample): the plain slope, and the one adjusted for distance."""
    # With no distances, zeros keep the pairs for the plain slope and leave the adjusted one empty.
    moments = pair_moments([y, x, np.nan_to_num(distance)], weights)
    return np.stack([part[..., 0, 1] / part[..., 1, 1] for part in (moments, partial_moments(moments))])


def _resample_sites(
    y: Floats, x: Floats, distance: Floats, n_series: int, rng: np.random.Generator, n_resamples: int
) -> Floats:
    """Draw sites with replacement. A site is never paired with its own copy."""
    if n_series < MIN_SITES:
        return np.full((2, n_resamples), np.nan)
    a, b = np.triu_indices(n_series, k=1)
    copies = rng.multinomial(n_series, np.full(n_series, 1 / n_series), size=n_resamples)
    return np.hstack([_slopes(y, x, distance, block[:, a] * block[:, b]) for block in blocks(copies, n_series)])


def _resample_times(
    residuals: Floats, covariate: Floats, distance: Floats, rng: np.random.Generator, n_resamples: int
) -> Floats:
    """Draw times with replacement, the same for both arrays, and take all correlations again."""
    n_times, n_series = residuals.shape
    slopes = []
    for times in blocks(rng.integers(n_times, size=(n_resamples, n_times)), n_series):
        y, x = (upper_pairs(pair_correlations(values[times])[0]) for values in (residuals, covariate))
        slopes.append(_slopes(y, x, distance))
    return np.hstack(slopes)


def _percentile_limits(slopes: Floats) -> Floats:
    """Empty when over a tenth of the resamples have no slope."""
    return np.full(2, np.nan) if np.isnan(slopes).mean() > 0.1 else np.nanquantile(slopes, [0.025, 0.975])
