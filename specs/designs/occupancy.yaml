species: [chiffchaff, goldcrest, redstart, wren]
sites: 120
visits: 4
