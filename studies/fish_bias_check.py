"""The bias of density dependence in the fish study, by a route that shares no code with synchro.

The mean of the three sites is an AR(1) seen with known noise. Its posterior is summed over a grid of the autoregression
and the process variance, with the intercept and the first state integrated out under flat priors.
"""

import numpy as np

YEARS, SIMULATIONS = 24, 2000
AUTOREGRESSION, PROCESS_VARIANCE, NOISE_VARIANCE = 0.74, 0.04 + 0.007 / 3, (0.21 + 0.005) / 12


def simulate(rng: np.random.Generator) -> np.ndarray:
    """(year, simulation)"""
    states = rng.normal(0, np.sqrt(PROCESS_VARIANCE), (YEARS, SIMULATIONS))
    states[0] /= np.sqrt(1 - AUTOREGRESSION**2)
    for year in range(1, YEARS):
        states[year] += AUTOREGRESSION * states[year - 1]
    return states + rng.normal(0, np.sqrt(NOISE_VARIANCE), states.shape)


def log_likelihood(data: np.ndarray, autoregression: float, variance: float) -> np.ndarray:
    lags = np.subtract.outer(np.arange(YEARS), np.arange(YEARS))
    weights = np.tril(autoregression ** np.abs(lags))
    covariance = variance * weights[:, 1:] @ weights[:, 1:].T + NOISE_VARIANCE * np.eye(YEARS)
    design, precision = np.column_stack([weights[:, 0], weights[:, 1:].sum(1)]), np.linalg.inv(covariance)
    information = design.T @ precision @ design
    residual = precision - precision @ design @ np.linalg.solve(information, design.T @ precision)
    return (
        -((data * (residual @ data)).sum(0) + np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]) / 2
    )


def main() -> None:
    data, grid = simulate(np.random.default_rng(1)), np.linspace(-1.2, 1.3, 126)
    variances = np.linspace(0.002, 0.2, 50)
    posterior = np.array(
        [sum(np.exp(log_likelihood(data, a, q)) for q in variances) * np.exp(-(a**2) / 2) for a in grid]
    )
    posterior /= posterior.sum(0)
    below = np.array([np.interp(AUTOREGRESSION, grid + 0.01, column) for column in posterior.cumsum(0).T])
    print(f"bias {(grid @ posterior).mean() - AUTOREGRESSION:.2f}, coverage {(np.abs(below - 0.5) < 0.475).mean():.2f}")


if __name__ == "__main__":
    main()
