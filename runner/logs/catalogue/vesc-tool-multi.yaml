# VESC Tool's log of several controllers on one battery, whose sums are in the columns named 'setup'.
format: 1
title: VESC Tool (several controllers)
recognise:
  - headers: [ms_today, input_voltage, current_in_setup, num_vescs]
    line: '^([^;,\t\n]*[;,\t]){36}[2-9][;,\t]'  # The 37th column is num_vescs.
columns:
  time: ms_today
  current: current_in_setup
  voltage: input_voltage
  discharged: [amp_hours_setup]
  charged: [amp_hours_charged_setup]
guess_columns: false
units: {time: ms, current: A, voltage: V, discharged: Ah, charged: Ah}
sign: discharge-positive
