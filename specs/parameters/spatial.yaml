# Made up. The regional synchrony is 0.8 × 0.25 = 0.2.
intercept: 1
autoregression: 0.6
process_sd: 0.35
local_synchrony: 0.8
regional_fraction: 0.25
range_km: 80
