species: [fulmar, kittiwake, shag]
years: [1990, 2019]
trials: 120
