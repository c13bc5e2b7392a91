# The field test, with one sample every 10 s: the mean current since the last, and the voltage of that moment.
format: 1
title: Field test at one sample in 10 s
soc0: 0.5
start: [0, 0.333333]
current_offset: [0.025, -0.025]
voltage_noise: 0.002
sampling: 10
