# What a battery management system meets: an unknown start, and sensors that are a little wrong.
# A list makes one case for each of its values, and several lists make every combination.
format: 1
title: Field test

# What is scored
profile: true       # leave out the charge and rest before the drive profile
period: 1           # s. A log that was sampled at least twice as fast is averaged to this
settle: 60          # s after switch-on that are not scored
tolerance: 2        # points. An estimate has converged once it stays this close for 5 minutes

# How the estimator is switched on
soc0: 0.5                # what it is told. "known" tells it the truth
start: [0, 0.333333]     # as a part of the run's duration; a late start waits for load

# Faults
current_offset: [0.025, -0.025]   # in C, so C/40 too high and too low
current_gain: 1                   # 1.02 reads 2% too much
current_noise: 0                  # in C, standard deviation
voltage_offset: 0                 # V
voltage_noise: 0.002              # V, standard deviation
temperature_offset: 0             # °C
dropouts: 0                       # the part of the time in which voltage is missing ...
dropout_length: 30                # ... for this many seconds on end
spikes: 0                         # the part of the voltage readings that are off ...
spike_size: 0.3                   # ... by this many volts, up or down
sampling: null                    # s between the samples that the estimator gets
capacity: 1                       # the cell's capacity, as a part of what the cell file says
