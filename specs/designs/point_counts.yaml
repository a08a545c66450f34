years: 200
