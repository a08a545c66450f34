# Seasonal dynamics, fitted as they are and as if each season followed only itself. There is no data file.
synchro: 1
title: Annual models of seasonal dynamics (simulated)
data:
  file: nicolau.csv
  site: station
  time: year
  season: {column: season, order: [spring, autumn]}
  value: log_density
observation: {family: exact}
density_dependence: {form: gompertz, order: 2, seasons: sequential}
noise: {partition: gicc, by: all}
sampler: {chains: 2, warmup: 150}
alternatives:
  annual: {density_dependence.seasons: annual}
