# Made up, for the alternative with_weather. Thaws harm voles in winter only, and are all that stations share.
intercept: {spring: 1.2, autumn: 2.6}
autoregression:
  spring: {1: 0.6, 2: 0, 3: -0.3, 4: 0}
  autumn: {1: 0.7, 2: 0, 3: -0.2, 4: -0.1}
effect: {spring: -0.6, autumn: 0}
process_sd: {spring: 0.4, autumn: 0.45}
