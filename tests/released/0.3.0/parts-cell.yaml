# The default model of a cell: under load, in charge, at rest, and as it ages. Its OCV is the rested one, midway
# between the hysteresis branches. It has two RC pairs whose resistance falls with current and differs in charge,
# and diffusion for the slow relaxation. Its SOC is counted on the present capacity, which is health · capacity.
format: 1
release: 0.3.0
title: Cell
parameters:
  soc0: 1.0
  capacity: {value: $cell.capacity, unit: Ah}
  health: {value: 1.0, unit: "1", min: 0.1, max: 1.5, doc: The present capacity over the rated one}
  resistance_factor: {value: 1.0, unit: "1", min: 0, doc: "Scales every resistance, beyond what health explains"}
  ocv_slope: {value: 0.8, unit: V, doc: A typical slope of the OCV. It is only used to size the error of diffusion}
inputs:
  current: A
  temperature: °C
  health: {unit: "1", default: $health, doc: Wire this for a plant that ages during a run}
blocks:
  fade: {type: expression, outputs: {current: A}, formula: [current = current / health]}
  counter: {type: cell_charge, capacity: $capacity, charge_efficiency: $cell.charge_efficiency, soc0: $soc0}
  diffusion: {type: diffusion, depth: $cell.diffusion_depth, time_constant: $cell.diffusion_time}
  ocv: {type: ocv, curve: $cell.ocv}
  hysteresis:
    type: hysteresis
    law: linear
    magnitude: $cell.hysteresis
    rate: $cell.hysteresis_rate
    capacity: nominal($cell.capacity)
  r0:
    type: series_resistance
    resistance: $cell.r0
    tafel_voltage: $cell.tafel0
    charge_ratio: $cell.charge_ratio
  rc1:
    type: rc_network
    resistance: $cell.r1
    time_constant: $cell.tau1
    tafel_voltage: $cell.tafel1
    charge_ratio: $cell.charge_ratio
  rc2:
    type: rc_network
    resistance: $cell.r2
    time_constant: $cell.tau2
    charge_ratio: $cell.slow_charge_ratio
  ageing:
    type: expression
    outputs: {ocv_shift: V, growth: "1", error: V, usable_capacity: Ah}
    formula:
      # For a health above 1, the path of ageing is mirrored: a cell at 1.1 differs from new as one at 0.9 does, in reverse.
      - age = where(health > 1, 2 - health, health)
      - shift = $cell.ageing.ocv(soc, health=age)
      - factor = $cell.ageing.resistance(soc, health=age)
      - ocv_shift = where(health > 1, -shift, shift)
      - growth = where(health > 1, 1 / factor, factor)
      - error = $cell.ageing.error(soc, health)
      - when_new = $cell.usable_capacity(temperature=$cell.reference_temperature, current=$cell.reference_current)
      - usable_capacity = health * when_new * nominal($capacity) / nominal($cell.capacity)
  terminal:
    type: expression
    outputs: {voltage: V, overpotential: V, slow_drop: V}
    formula:
      - overpotential = $resistance_factor * growth * (r0 + rc1 + rc2)
      - voltage = ocv + ocv_shift - overpotential - hysteresis
      - slow_drop = $ocv_slope * lag + rc2
  error:
    type: regime_error
    at_rest: $cell.error_at_rest
    per_volt: $cell.error_per_volt
    per_volt_in_charge: $cell.error_per_volt_in_charge
    sustained_current: max($cell.sustained_current, 1e-6)
buses:
  bulk: [inputs, counter]
  surface: [bulk, {soc: diffusion.surface_soc}]
  drops: {ocv: ocv, r0: r0, rc1: rc1, rc2: rc2, hysteresis: hysteresis.voltage, lag: diffusion.lag}
wires:
  - inputs -> fade
  - fade.current -> counter.current
  - temperature -> counter.temperature
  - bulk -> diffusion, hysteresis, ageing, error
  - surface -> ocv, r0, rc1, rc2
  - ageing -> terminal
  - drops -> terminal -> error
outputs:
  voltage: terminal.voltage
  soc: counter.soc
  voltage_error: error.error
  overpotential: terminal.overpotential
  branch: hysteresis.level
  rest_error: error.rest_error
  slow_error: error.slow_error
  usable_capacity: ageing.usable_capacity
  ageing_error: ageing.error
# What `cellwire fit` finds. The figures were chosen by cross-validation on the shipped cells.
fit:
  r0: &resistance
    start: 0.85 * $cell.r0
    std: {level: 1, soc: 0.7, temperature: 0.5, both: 0.3}
    min: nominal($cell.r0) / 1000
    max: 1.3 * nominal($cell.ocv) / $cell.capacity
  r1: {<<: *resistance, start: 0.4 * $cell.r0}
  r2: {<<: *resistance, start: 0.4 * $cell.r0}
  # Slower pairs fit the voltage a little better, but a filter that starts under load mistakes them for SOC.
  tau1: {start: 3, std: {level: 0.5, temperature: 0.3}, usual: [0.5, 15]}
  tau2: {start: 80, std: {level: 0.5, temperature: 0.3}, usual: [15, 300]}
  ocv: {start: $cell.ocv, std: {level: 0.05, soc: 0.05, temperature: 0.01, both: 0.015}, min_slope: 0.02}
  diffusion_depth: {start: 0.03 / $cell.capacity * $cell.r0 / nominal($cell.r0), std: {level: 1, temperature: 0.5}}
  # Slower losses depend on the charge taken and hardly on the load, so the fit leaves them in the OCV.
  diffusion_time: {start: 400, std: 0.5, min: 100, max: 800}
  tafel0: {start: 0.054 * nominal($cell.ocv), std: 0.7, min: 0.02}
  tafel1: {start: 0.081 * nominal($cell.ocv), std: 0.7, min: 0.02}
  hysteresis:
    start: 0.0022 * nominal($cell.ocv)
    soc: [0, 0.06, 0.15, 0.3, 0.5, 0.7, 0.9, 1]
    std: {level: 1, soc: 0.5, temperature: 0.4, both: 0.2}
    max: 0.011 * nominal($cell.ocv)
  hysteresis_rate: {start: 30, std: 0.7, min: 5, max: 200}
  charge_ratio: &ratio {start: 1, soc: [0, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 1], std: {level: 0.3, soc: 0.3}}
  slow_charge_ratio: *ratio
  # These are fitted where the logs span a life.
  ageing.ocv: {start: 0, std: {health: 0.03, soc: 0.04}}
  ageing.resistance: {start: $cell.ageing.resistance, std: {health: 0.4, soc: 0.3}}
