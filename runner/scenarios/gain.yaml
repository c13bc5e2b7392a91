# The field test, with a current sensor that also reads 2% too much or too little.
format: 1
title: Field test with gain error
soc0: 0.5
start: [0, 0.333333]
current_offset: [0.025, -0.025]
voltage_noise: 0.002
current_gain: [1.02, 0.98]
