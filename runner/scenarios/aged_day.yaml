# The scenario day, for the record of a cell that holds less than its rated capacity.
format: 1
title: Field test of an aged cell's day
soc0: far
start: [0, discharge 0.7, charge 0.5]
current_offset: [0.025, -0.025]
voltage_noise: 0.002
profile: false
by_time: true
closed: true
taken_out: true          # score 1 - (1 - soc) * capacity / rated capacity, as the reference is counted
