sites: 12
years: [1990, 2019]
extent_km: 300
burn_in: 100
