species: [puffin, guillemot, razorbill]
marked: {puffin: 543, guillemot: 831, razorbill: 153}   # the paper's totals, spread evenly over the years
