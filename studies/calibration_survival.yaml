# Simulation-based calibration of the m-array likelihood. There is no data file.
synchro: 1
title: Calibration of a survival model
data: {file: calibration.csv, species: species, history: history}
observation: {family: capture_recapture, trap_dependence: true}
noise: {partition: icc}
priors:
  intercept: normal(1, 0.5)
  shared_sd: half_normal(0.5)
  unshared_sd: half_normal(0.5)
  detection_intercept: normal(0.5, 0.5)
  trap_dependence: normal(0.5, 0.5)
sampler: {chains: 2, warmup: 150}
