# Hefley et al. (2013), section 2.4: 40 years at equilibrium, with the weakly informative priors and the default start.
synchro: 1
title: Forty point counts, weak priors (simulated)
data: {file: ../sample_data/point_counts.csv, time: year, value: count}
covariates:
  calm: {standardize: false}
observation:
  family: poisson
  detection: {effects: [calm]}
density_dependence: {form: ricker}
noise: {partition: independent}
priors:
  growth_rate: uniform(0, 4)
  carrying_capacity: uniform(0, 5000)
  process_variance: log_uniform(4.54e-5, 22026)
  detection_intercept: uniform(-4, 4)
  detection_effect: uniform(-4, 4)
# Forty years at equilibrium leave a long ridge between growth rate and carrying capacity, so these fits are long.
sampler: {chains: 2, warmup: 150, target_accept: 0.9}
alternatives:
  perfect_detection: {data.value: present, observation.detection: null}
  detection_ignored: {observation.detection: null}
