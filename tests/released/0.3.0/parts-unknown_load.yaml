# A cell whose current is not measured. The current is the sum of two states, in C, which each decay to 0.
# A filter's steady_std makes them Gauss–Markov processes.
format: 1
release: 0.3.0
title: Two-RC cell under an unknown load
parameters:
  soc0: 1.0
  burst_time: {value: 10, unit: s, min: 1, doc: The correlation time of the fast part of the load}
  base_time: {value: 1000, unit: s, min: 1, doc: The correlation time of the slow part of the load}
inputs: [temperature]
blocks:
  load:
    type: expression
    states: {burst: 0, base: 0}
    outputs: {current: A}
    formula:
      # The last load holds until the next sample, but not through a long gap.
      - current = nominal($cell.capacity) * (burst + base) / max(1, dt / $base_time)
      - burst = burst * exp(-dt / $burst_time)
      - base = base * exp(-dt / $base_time)
  cell: {diagram: parts/two_rc}
wires:
  - inputs -> cell
  - load.current -> cell.current
outputs:
  voltage: cell.voltage
  soc: cell.soc
  current: load.current
  voltage_error: cell.voltage_error
