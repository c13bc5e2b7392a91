# The field test, on a cell that has lost 15% of its capacity. The estimator is not told.
format: 1
title: Field test on a cell at 85% of its capacity
soc0: 0.5
start: [0, 0.333333]
current_offset: [0.025, -0.025]
voltage_noise: 0.002
capacity: 0.85
