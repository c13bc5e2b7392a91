# A cell with diffusion, hysteresis, and two RC pairs. Its resistances fall with current, and are the same in charge.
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
fit:
  full_cell.r0: &resistance
    start: 0.85 * $cell.r0
    std: {level: 1, soc: 0.7, temperature: 0.5, both: 0.3}
    min: nominal($cell.r0) / 1000
    max: 1.3 * nominal($cell.ocv) / $cell.capacity
  full_cell.r1: {<<: *resistance, start: 0.4 * $cell.r0}
  full_cell.r2: {<<: *resistance, start: 0.4 * $cell.r0}
  # Slower pairs fit the voltage a little better, but a filter that starts under load mistakes them for SOC.
  full_cell.tau1: {start: 3, std: {level: 0.5, temperature: 0.3}, usual: [0.5, 15]}
  full_cell.tau2: {start: 80, std: {level: 0.5, temperature: 0.3}, usual: [15, 300]}
  full_cell.ocv: {start: $cell.ocv, std: {level: 0.05, soc: 0.05, temperature: 0.01, both: 0.015}, min_slope: 0.02}
  full_cell.diffusion_depth: {start: 0.03 / $cell.capacity * $cell.r0 / nominal($cell.r0), std: {level: 1, temperature: 0.5}}
  # Slower losses depend on the charge taken and hardly on the load, so the fit leaves them in the OCV.
  full_cell.diffusion_time: {start: 700, std: 0.5, min: 100, max: 800}
  full_cell.tafel0: {start: 0.054 * nominal($cell.ocv), std: 0.7, min: 0.02}
  full_cell.tafel1: {start: 0.081 * nominal($cell.ocv), std: 0.7, min: 0.02}
  full_cell.hysteresis:
    start: 0.0022 * nominal($cell.ocv)
    soc: [0, 0.06, 0.15, 0.3, 0.5, 0.7, 0.9, 1]
    std: {level: 1, soc: 0.5, temperature: 0.4, both: 0.2}
    max: 0.007 * nominal($cell.ocv)
  full_cell.hysteresis_rate: {start: 50, std: 0.5, min: 30, max: 200}
