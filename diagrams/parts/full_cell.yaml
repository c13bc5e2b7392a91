# The most accurate cell: two RC pairs whose resistance falls with current, diffusion and hysteresis.
# Its five states are counter.soc, diffusion.lag, rc1.voltage, rc2.voltage and hysteresis.level.
format: 1
release: 0.3.0
title: Cell with diffusion and hysteresis
parameters:
  soc0: 1.0
  capacity: {value: $cell.capacity, unit: Ah}
  resistance_factor: {value: 1.0, unit: "1", min: 0, doc: Scales every resistance. It grows as a cell ages.}
  current_offset: {value: 0.0, unit: A, doc: What the current sensor reads when no current flows.}
inputs: [current, temperature]
blocks:
  flow: {type: expression, formula: current - $current_offset, unit: A}
  counter:
    type: cell_charge
    capacity: $capacity
    charge_efficiency: $cell.charge_efficiency
    soc0: $soc0
  diffusion:
    type: diffusion
    depth: $cell.full_cell.diffusion_depth
    time_constant: $cell.full_cell.diffusion_time
  ocv: {type: ocv, curve: $cell.full_cell.ocv}
  hysteresis:
    type: hysteresis
    law: linear
    magnitude: $cell.full_cell.hysteresis
    rate: $cell.full_cell.hysteresis_rate
    capacity: nominal($cell.capacity)
  r0:
    type: series_resistance
    resistance: $cell.full_cell.r0 * $resistance_factor
    tafel_voltage: $cell.full_cell.tafel0
  rc1:
    type: rc_network
    resistance: $cell.full_cell.r1 * $resistance_factor
    time_constant: $cell.full_cell.tau1
    tafel_voltage: $cell.full_cell.tafel1
  rc2:
    type: rc_network
    resistance: $cell.full_cell.r2 * $resistance_factor
    time_constant: $cell.full_cell.tau2
  drop: {type: sum, signs: "+++"}
  terminal: {type: sum, signs: "+--"}
  doubt:
    type: voltage_error
    at_rest: $cell.full_cell.error_at_rest
    per_volt: $cell.full_cell.error_per_volt
buses:
  load: {current: flow, temperature: temperature}
  bulk: [load, counter]
  surface: [bulk, {soc: diffusion.surface_soc}]
wires:
  - current -> flow
  - load -> counter
  - bulk -> diffusion, hysteresis, doubt
  - surface -> ocv, r0, rc1, rc2
  - r0.voltage -> drop.a
  - rc1.voltage -> drop.b
  - rc2.voltage -> drop.c
  - ocv.voltage -> terminal.a
  - drop.output -> terminal.b, doubt.overpotential
  - hysteresis.voltage -> terminal.c
outputs:
  voltage: terminal.output
  soc: counter.soc
  voltage_error: doubt.error
  overpotential: drop.output
  hysteresis_voltage: hysteresis.voltage
