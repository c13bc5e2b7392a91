# A drive, met with a guess that is far from the truth. `--show-scenario field` explains the faults.
format: 1
title: Field test of a drive
soc0: far                # 0.2 where the truth starts at 0.5 or more, and else 0.8
start: [0, 0.333333]
current_offset: [0.025, -0.025]
voltage_noise: 0.002
by_time: true            # a row counts for the seconds since the row before it
closed: true             # the reference is scaled to end each full charge at 1
