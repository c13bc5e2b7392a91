# The scenario life, for a user who never runs the cell down. This is a splice, so each charge opens with more
# polarization than it would have.
format: 1
title: Field test of a life of half discharges (spliced)
soc0: far
current_gain: 1.005
current_offset: 0.005     # in C
voltage_noise: 0.002
profile: false
by_time: true
closed: true
taken_out: true           # score 1 - (1 - soc) * capacity / rated capacity, through the discharges
life: true                # score usable_capacity at the end of each discharge, until the cell is down to 70%
depth: 0.5                # of the rated capacity. The logger is then off for ten minutes
