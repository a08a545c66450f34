# Made up, on the logit scale.
intercept: {fulmar: -0.3, kittiwake: 0.2, shag: 0.9}
shared_sd: 0.6
unshared_sd: {fulmar: 0.3, kittiwake: 0.6, shag: 0.4}
