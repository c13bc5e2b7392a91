format: 1
title: A wrong current sensor
profile: false
period: 1
settle: 100
tolerance: 2
soc0: known
start: 0
current_offset: [0.05, -0.1]
current_gain: 1
voltage_noise: 0.002
sampling: null
