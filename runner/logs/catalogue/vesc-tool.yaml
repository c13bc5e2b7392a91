# VESC Tool's real-time log of one motor controller. Its temperatures are not the battery's.
format: 1
title: VESC Tool
recognise:
  - headers: [ms_today, input_voltage, current_in]
columns:
  time: ms_today
  current: current_in
  voltage: input_voltage
  discharged: [amp_hours_used]
  charged: [amp_hours_charged]
guess_columns: false
units: {time: ms, current: A, voltage: V, discharged: Ah, charged: Ah}
sign: discharge-positive
