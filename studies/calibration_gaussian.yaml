# Simulation-based calibration of the Kalman filter. There is no data file.
synchro: 1
title: Calibration of a Gaussian model
data: {file: calibration.csv, site: site, time: year, value: log_index}
observation: {family: gaussian}
density_dependence: {form: gompertz}
noise: {partition: icc}
priors:
  initial_state: normal(1, 0.5)
  intercept: normal(0.5, 0.3)
  autoregression: uniform(-0.5, 0.95)
  shared_sd: half_normal(0.4)
  unshared_sd: half_normal(0.4)
  sampling_sd: lognormal(-1.2, 0.4)
sampler: {chains: 2, warmup: 150}
