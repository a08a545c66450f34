# Lahoz-Monfort et al. (2011), Table 2 and the residual variances of Table 3.
intercept: {puffin: 2.51, guillemot: 2.68, razorbill: 2.36}
effect:
  puffin: {nao_0: -0.14, nao_1: -0.19, sst_0: -0.47, sst_1: -0.31}
  guillemot: {nao_0: 0.15, nao_1: 0.08, sst_0: -0.11, sst_1: -0.40}
  razorbill: {nao_0: 0.27, nao_1: -0.43, sst_0: -0.46, sst_1: -0.04}
trap_dependence: {puffin: 1.86, guillemot: 2.94, razorbill: 1.81}
shared_variance: 0.288
unshared_variance: {puffin: 0.036, guillemot: 0.079, razorbill: 0.082}
# Made up, since the tables do not give it: about 0.6 after a miss, and 0.9 or more after a sighting.
detection_intercept: normal(0.5, 0.5)
