# The estimator to use unless you have a reason for another. docs/recommended.md explains each choice.
format: 1
release: 0.1.0
title: Recommended estimator of SOC and health
parameters:
  soc0: {value: 0.5, doc: The first guess}
  soc0_std: {value: 0.3, min: 1e-4, max: 1, doc: How far off that may be}
  offset_std: {value: 0.03, min: 1e-5, max: 0.25, doc: "How large the current sensor's offset may be, in C"}
  idle_odds: {value: 3, min: 0, doc: "That a small, steady current is the sensor's offset and not a load"}
  rest_odds: {value: 1.5, min: 0, doc: That a cell which is idle at switch-on has rested}
  error_time: {value: 50, unit: s, min: 1, max: 1e4, tune: true, doc: Readings this close share their error}
  load_error: {value: 0.08, min: 1e-3, max: 1, tune: true, doc: Passing error as a part of the overpotential}
  rc_noise: {value: 7e-4, unit: V, min: 1e-6, max: 0.1, tune: true, doc: Drift of the slow RC voltage per √s}
  soc_noise: {value: 1e-5, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  one_c: nominal($cell.capacity)
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: cautious_ekf
    model: {diagram: parts/uncertain_cell, past_rate: 0.3, recent_rate: 0.4}
    main_state: cell.counter.soc
    estimate: [offset_rate, resistance_factor, capacity_factor, branch0, overload_miss, recent_rate, past_rate]
    known: [cell.hysteresis.level, after_charge.level, cell.diffusion.lag, fading.voltage, sustained.output]
    model_error: voltage_error
    error_time: $error_time
    gate: 6
    initial_std:
      "*": 0
      cell.counter.soc: $soc0_std
      offset_rate: $offset_std
      resistance_factor: 0.15
      capacity_factor: 0.1
      branch0: 0.8
      overload_miss: 2
      recent_rate: 0.3
      past_rate: 0.4
      ocv_miss.level: 1
      load_miss.level: $load_error
    likely_std: {offset_rate: 0.003, capacity_factor: 0.007, recent_rate: 0.02, past_rate: 0.01}
    # A hint loses odds with its distance from the starting value. For recent_rate, 2.43 gives them back.
    odds: {offset_rate: $idle_odds, capacity_factor: 20, recent_rate: 2.43, past_rate: 1000}
    past_input: current
    past_std: {cell.rc1.voltage: 2 * $one_c, cell.rc2.voltage: 0.03 * $one_c}
    process_noise:
      "*": 0
      cell.counter.soc: $soc_noise
      cell.rc1.voltage: 5e-5
      cell.rc2.voltage: $rc_noise
      offset_rate: 1e-5
      resistance_factor: 3e-5
      capacity_factor: 1e-5
    relative_noise: {cell.rc2.voltage: 0.004}
    steady_std: {ocv_miss.level: 1, load_miss.level: $load_error}
  rate: {type: gain, gain: 1 / $one_c, unit: "1"}
  idle: {type: idle_reading, limit: 0.07, ripple: 0.005}
  # A loaded voltage that stays low may be an early knee, which is no reason to throw the count away.
  patience: {type: expression, formula: "60 * min(1 + (rate / 0.15)**2, 10)", unit: s}
  # A cell either rested before switch-on, or carried a load like the one since. The voltage's drift tells which.
  history: {type: past_load, time_constant: nominal($cell.full_cell.diffusion_time)}
  no_load: {type: constant, value: 0, unit: "1"}
  last_soc: {type: delay, initial: $soc0}
  rested: {type: delay}
  was_busy: {type: delay}
  rest_trust: {type: lookup, table: {x: [0, 1], values: [$rest_odds, 0.04 * $rest_odds]}}
  # The voltage is of one moment and the current a mean since the last, so a changing load blurs a slow log.
  smooth: {type: low_pass, time_constant: 5}
  before: {type: delay}
  change: {type: sum, signs: "+-"}
  blur: {type: gain, gain: nominal($cell.full_cell.r0), unit: V}
  sensor: {type: constant, value: $cell.voltage_noise, unit: V}
  noise: {type: expression, formula: sqrt(sensor**2 + blur**2), unit: V}
  # A cell whose resistance has not grown has probably kept its capacity.
  last_factor: {type: delay, initial: 1}
  as_new: {type: expression, formula: "exp(-(max(factor - 1, 0) / 0.07)**2)"}
  soc: {type: limit, low: 0, high: 1}
  current_offset: {type: gain, gain: $one_c, unit: A}
  resistance: {type: gain, gain: nominal($cell.full_cell.r0), unit: ohm}
  capacity: {type: gain, gain: $one_c, unit: Ah}
wires:
  - current -> filter.current, rate.input
  - voltage -> filter.voltage
  - temperature -> filter.temperature
  - rate.output -> idle.input, history.rate, patience.rate
  - patience.output -> filter.restart_time
  - filter.cell.counter.soc -> last_soc -> history.soc
  - filter.recent_rate_chance -> rested -> history.rested
  - history.output -> filter.past_rate_likely
  - history.spread -> filter.past_rate_spread
  - history.busy -> was_busy -> rest_trust -> filter.recent_rate_trust
  - no_load.output -> filter.recent_rate_likely
  - idle.output -> filter.offset_rate_likely
  - idle.trust -> filter.offset_rate_trust
  - current -> smooth -> before -> change.b
  - smooth.output -> change.a
  - change.output -> blur -> noise.blur
  - sensor.output -> noise.sensor
  - noise.output -> filter.measurement_noise
  - filter.resistance_factor -> last_factor -> as_new -> filter.capacity_factor_trust
  - filter.cell.counter.soc -> soc.input
  - filter.offset_rate -> current_offset.input
  - filter.resistance_factor -> resistance.input
  - filter.capacity_factor -> capacity.input
outputs:
  soc: soc.output
  soc_std: filter.cell.counter.soc_std
  current_offset: current_offset.output
  resistance: resistance.output
  capacity: capacity.output
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Current sensor offset, signals: [current_offset]}
  - {title: Resistance, signals: [resistance]}
  - {title: Capacity, signals: [capacity]}
