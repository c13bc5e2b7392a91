# The cell under load, in charge and at rest. Its OCV is the rested one, midway between the hysteresis branches.
# It has two RC pairs whose resistance falls with current and differs in charge, and diffusion for the slow relaxation.
format: 1
release: 0.3.0
title: Cell in load, charge and rest
parameters:
  soc0: 1.0
  capacity: {value: $cell.capacity, unit: Ah}
  resistance_factor: {value: 1.0, unit: "1", min: 0, doc: Scales every resistance. It grows as a cell ages.}
  ocv_slope: {value: 0.8, unit: V, doc: A typical slope of the OCV. It is only used to size the error of diffusion}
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
  terminal:
    type: expression
    outputs: {voltage: V, overpotential: V, slow_drop: V}
    formula:
      - overpotential = $resistance_factor * (r0 + rc1 + rc2)
      - voltage = ocv - overpotential - hysteresis
      - slow_drop = $ocv_slope * lag + rc2
  error:
    type: regime_error
    at_rest: $cell.all_day.error_at_rest
    per_volt: $cell.all_day.error_per_volt
    per_volt_in_charge: $cell.all_day.error_per_volt_in_charge
    sustained_current: max($cell.sustained_current, 1e-6)
buses:
  bulk: [inputs, counter]
  surface: [bulk, {soc: diffusion.surface_soc}]
  drops: {ocv: ocv, r0: r0, rc1: rc1, rc2: rc2, hysteresis: hysteresis.voltage, lag: diffusion.lag}
wires:
  - inputs -> counter
  - bulk -> diffusion, hysteresis, error
  - surface -> ocv, r0, rc1, rc2
  - drops -> terminal -> error
outputs:
  voltage: terminal.voltage
  soc: counter.soc
  voltage_error: error.error
  overpotential: terminal.overpotential
  branch: hysteresis.level
  rest_error: error.rest_error
  slow_error: error.slow_error
