sites: 12
regions: [coast, fjord, inland]
years: [2000, 2024]
extent_km: 170
covariate_range_km: 80
burn_in: 100
