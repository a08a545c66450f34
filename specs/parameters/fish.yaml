# Santin-Janin et al. (2014), Table 1. The true synchrony is 0.04 / 0.047 = 0.85.
intercept: 0.25
density_dependence: -0.26
shared_variance: 0.04
unshared_variance: 0.007
visit_variance: 0.005
