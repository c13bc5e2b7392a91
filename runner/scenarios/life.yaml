# A cell's whole life, in one run. The record must have discharges from full to the cell's cut_off_voltage.
format: 1
title: Field test of a life
soc0: far
current_gain: 1.005
current_offset: 0.005     # in C
voltage_noise: 0.002
profile: false
by_time: true
closed: true
taken_out: true           # score 1 - (1 - soc) * capacity / rated capacity, through the discharges
life: true                # score usable_capacity at the end of each discharge, until the cell is down to 70%
