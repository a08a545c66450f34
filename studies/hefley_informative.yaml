# Hefley et al. (2013), section 2.4: 40 years at equilibrium, with the informative priors and the default start.
# The paper gives variances; these are their square roots.
synchro: 1
title: Forty point counts, informative priors (simulated)
data: {file: ../sample_data/point_counts.csv, time: year, value: count}
covariates:
  calm: {standardize: false}
observation:
  family: poisson
  detection: {effects: [calm]}
density_dependence: {form: ricker}
noise: {partition: independent}
priors:
  growth_rate: normal(0.1, 0.5)
  carrying_capacity: normal(1000, 31.6)
  process_variance: lognormal(-4.605, 0.1)
  detection_intercept: normal(-2, 0.5)
  detection_effect: normal(2, 0.5)
sampler: {chains: 2, warmup: 150}
alternatives:
  perfect_detection: {data.value: present, observation.detection: null}
  detection_ignored: {observation.detection: null}
