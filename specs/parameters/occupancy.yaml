# Made up, on the logit scale.
intercept: {chiffchaff: 0.5, goldcrest: 0, redstart: -0.7, wren: 0.8}
effect: {chiffchaff: -0.8, goldcrest: 0.9, redstart: 0.3, wren: 0}
shared_sd: 1.3
unshared_sd: 0.7
detection_intercept: {chiffchaff: 0.6, goldcrest: -0.2, redstart: 0, wren: 0.8}
