# Hefley et al. (2013), section 2.4.
growth_rate: 0.1
carrying_capacity: 1000
process_variance: 0.01
detection_intercept: -2
detection_effect: 2
