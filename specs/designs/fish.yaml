sites: [east, middle, west]
years: [1974, 1997]
replicates: 4
burn_in: 100
