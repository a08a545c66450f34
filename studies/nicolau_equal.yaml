# True values for nicolau.yaml, made up: both seasons are equally synchronous.
intercept: {spring: 1.2, autumn: 2.6}
autoregression:
  spring: {1: 0.6, 2: 0, 3: -0.3, 4: 0}
  autumn: {1: 0.9, 2: 0, 3: -0.2, 4: -0.1}
process_sd: {spring: 0.7, autumn: 0.5}
synchrony: 0.35
