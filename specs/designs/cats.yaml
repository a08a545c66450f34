sites: [A, B, C, D]
years: [1996, 2007]
visits: 2
replicates: 5
effort: 40
burn_in: 100
