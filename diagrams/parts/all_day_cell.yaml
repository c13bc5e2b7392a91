# The cell under load, in charge and at rest. Its OCV is the rested one, midway between the hysteresis branches.
# It has two RC pairs whose resistance falls with current and differs in charge, and diffusion for the slow relaxation.
format: 1
release: 0.3.0
title: Cell in load, charge and rest
parameters:
  soc0: 1.0
  capacity: {value: $cell.capacity, unit: Ah}
  resistance_factor: {value: 1.0, unit: "1", min: 0, doc: Scales every resistance. It grows as a cell ages.}
  ocv_slope: {value: 0.8, unit: V, doc: Typical. It turns the lag of diffusion into volts for the error alone}
inputs: [current, temperature]
blocks:
  counter: {type: cell_charge, capacity: $capacity, charge_efficiency: $cell.charge_efficiency, soc0: $soc0}
  diffusion: {type: diffusion, depth: $cell.all_day.diffusion_depth, time_constant: $cell.all_day.diffusion_time}
  ocv: {type: ocv, curve: $cell.all_day.ocv}
  hysteresis:
    type: hysteresis
    law: linear
    magnitude: $cell.all_day.hysteresis
    rate: $cell.all_day.hysteresis_rate
    capacity: nominal($cell.capacity)
  r0:
    type: series_resistance
    resistance: $cell.all_day.r0
    tafel_voltage: $cell.all_day.tafel0
    charge_ratio: $cell.all_day.charge_ratio
  rc1:
    type: rc_network
    resistance: $cell.all_day.r1
    time_constant: $cell.all_day.tau1
    tafel_voltage: $cell.all_day.tafel1
    charge_ratio: $cell.all_day.charge_ratio
  rc2:
    type: rc_network
    resistance: $cell.all_day.r2
    time_constant: $cell.all_day.tau2
    charge_ratio: $cell.all_day.slow_charge_ratio
  drop: {type: sum, signs: "+++"}
  ageing: {type: gain, gain: $resistance_factor, unit: V}
  terminal: {type: sum, signs: "+--"}
  lag_drop: {type: gain, gain: $ocv_slope, unit: V}
  slow_drop: {type: sum, signs: "++"}
  error:
    type: regime_error
    at_rest: $cell.all_day.error_at_rest
    per_volt: $cell.all_day.error_per_volt
    per_volt_in_charge: $cell.all_day.error_per_volt_in_charge
    sustained_current: max($cell.sustained_current, 1e-6)
wires:
  - current -> counter.current, diffusion.current, hysteresis.current, r0.current, rc1.current, rc2.current, error.current
  - temperature -> counter.temperature, diffusion.temperature, ocv.temperature, hysteresis.temperature
  - temperature -> r0.temperature, rc1.temperature, rc2.temperature, error.temperature
  - counter.soc -> diffusion.soc, hysteresis.soc, error.soc
  - counter.excess -> ocv.excess
  - diffusion.surface_soc -> ocv.soc, r0.soc, rc1.soc, rc2.soc
  - r0.voltage -> drop.a
  - rc1.voltage -> drop.b
  - rc2.voltage -> drop.c, slow_drop.b
  - ocv.voltage -> terminal.a
  - diffusion.lag -> lag_drop -> slow_drop.a
  - slow_drop.output -> error.slow_drop
  - drop.output -> ageing -> terminal.b, error.overpotential
  - hysteresis.voltage -> terminal.c
outputs:
  voltage: terminal.output
  soc: counter.soc
  voltage_error: error.error
  overpotential: ageing.output
  branch: hysteresis.level
  rest_error: error.rest_error
  slow_error: error.slow_error
