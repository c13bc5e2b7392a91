# The field test, with voltage missing a tenth of the time and one reading in 200 far off.
format: 1
title: Field test with dropouts and spikes
soc0: 0.5
start: [0, 0.333333]
current_offset: [0.025, -0.025]
voltage_noise: 0.002
dropouts: 0.1
dropout_length: 30
spikes: 0.005
spike_size: 0.3
