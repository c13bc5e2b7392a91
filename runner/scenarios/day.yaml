# An unbroken record of rests, drives and charges. `--show-scenario field` explains the faults.
format: 1
title: Field test of a day
soc0: far                # 0.2 where the truth starts at 0.5 or more, and else 0.8
start: [0, discharge 0.7, charge 0.5]   # the first row, and where the true SOC first passes these
current_offset: [0.025, -0.025]
voltage_noise: 0.002
profile: false           # the whole record
by_time: true            # a row counts for the seconds since the row before it
closed: true             # the reference is scaled to end each full charge at 1
