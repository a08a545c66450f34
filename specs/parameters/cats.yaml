# Santin-Janin et al. (2014), Table 2. The table has no detection probabilities, and none are simulated.
intercept: -1
density_dependence: -0.44
process_sd: {A: 0.41, B: 1.02, C: 0.58, D: 0.22}
synchrony: 0.75
dispersion: 5.11
visit_variance: 0.12
