# The estimator to use unless you have a reason for another. See docs/recommended.md.
format: 1
title: Recommended estimator of SOC and health
parameters:
  soc0: 0.5
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: ekf
    model: parts/full_cell
    measure: voltage
    estimate: [current_offset, resistance_factor, capacity]
    measurement_noise: 0.025
    model_error: voltage_error
    initial_std:
      counter.soc: 0.3
      current_offset: 0.025 * nominal($cell.capacity)
      resistance_factor: 0.15
      capacity: 0.03 * nominal($cell.capacity)
    process_noise: {counter.soc: 5e-6, current_offset: 2e-5, resistance_factor: 1e-3, capacity: 2e-5}
    gate: 6
    iterations: 5
  resistance: {type: gain, gain: nominal($cell.full_cell.r0), unit: ohm}
wires:
  - current -> filter.current
  - voltage -> filter.voltage
  - temperature -> filter.temperature
  - filter.resistance_factor -> resistance.input
outputs:
  soc: filter.soc
  soc_std: filter.soc_std
  current_offset: filter.current_offset
  resistance: resistance.output
  capacity: filter.capacity
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Current sensor offset, signals: [current_offset]}
  - {title: Resistance, signals: [resistance]}
  - {title: Capacity, signals: [capacity]}
