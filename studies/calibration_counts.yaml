# Simulation-based calibration of sampled states. There is no data file.
synchro: 1
title: Calibration of a count model
data: {file: calibration.csv, site: site, time: year, value: count}
observation: {family: poisson}
density_dependence: {form: gompertz}
noise: {partition: gicc, by: all}
priors:
  initial_state: normal(2, 0.5)
  intercept: normal(1, 0.3)
  autoregression: uniform(0, 0.7)
  process_sd: lognormal(-1, 0.4)
  synchrony: beta(2, 2)
sampler: {chains: 2, warmup: 150}
