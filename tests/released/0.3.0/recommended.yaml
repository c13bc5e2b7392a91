# The estimator to use unless you have a reason for another. docs/recommended.md explains each block.
format: 1
release: 0.3.0
title: Recommended estimator of SOC and health
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  soc0_std: {value: 1, min: 1e-4, max: 1, doc: The standard deviation of that guess. 1 means that nothing is known}
  method: {value: ekf, choices: [ekf, ukf, ckf]}
  offset_std: {value: 0.03, min: 1e-5, max: 0.25, doc: "How large the current sensor's offset may be, in C"}
  idle_odds: {value: 8, min: 0, doc: "The odds that a small, steady current is the sensor's offset and not a load"}
  error_time: {value: 60, unit: s, min: 1, max: 1e4, tune: true, doc: The time over which the model's error is correlated}
  lasting: {value: 0.35, min: 0.01, max: 10, tune: true, doc: The size of the slower Gauss–Markov errors as a share of the model's error}
  soc_noise: {value: 2e-5, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  fade_spread: {value: 0.15, min: 0, max: 1, doc: The standard deviation of the capacity fade about its usual course}
  rated: nominal($cell.capacity)
inputs: {current: A, voltage: V, temperature: °C, forget_soc: {default: 0}, set_soc: {unit: "1", default: -1}, new_battery: {default: 0}}
blocks:
  sensors: {diagram: parts/fault_tests}
  charger: {diagram: parts/full_charge}
  anchor:
    type: expression
    states: {tapering: 0}
    outputs: {pseudo_measurement: "1", pseudo_std: "1"}
    formula:
      - pseudo_measurement = where(set_soc >= 0, set_soc, where(full, soc, missing()))
      # An aged cell tapers for longer, so the SOC that the taper implies has an error that does not average out.
      # pseudo_std therefore grows with the time in the taper, and falls again as that SOC nears 1.
      - tapering = where(full, tapering + dt, 0)
      - pseudo_std = where(set_soc >= 0, 5e-4, hypot(0.004, (1 - soc) * min(tapering / 15, 20)))
  kalman:
    type: $method
    model: parts/cell_with_unknowns
    search: soc
    estimate: [offset, growth, past_load, last_load, branch, knots]
    known: [cell.rc*, cell.diffusion.lag, cell.hysteresis.level, past_branch.level]
    joint: [soc, offset, fade, growth, past_load, branch]
    model_error: voltage_error
    error_time: $error_time
    soft_gate: 2.5
    pseudo_state: soc
    initial_std: {cell.counter.soc: $soc0_std, offset: $offset_std, use.fade: 0.08, growth: 0.15, past_load: 0.25,
                  last_load: 1, branch: 1, knots: 1, "*_error.level": $lasting, branch_error.level: 0.15}
    steady_std: {use.fade: $fade_spread, "*_error.level": $lasting, branch_error.level: 0.15}
    jump_std: {cell.counter.soc: 1, "*_error.level": $lasting, branch_error.level: 0.7}
    process_noise: {"*": 0, cell.counter.soc: $soc_noise, offset: 1e-5, growth: 1e-5, knots: 1e-4}
    ceiling: [offset, growth, knots]
  idle: {type: idle_hypothesis, about: offset, odds: $idle_odds, capacity: $rated}
  in_use: {type: load_hypothesis, about: [past_load, branch], odds: 40, capacity: $rated,
           memory: nominal($cell.diffusion_time), crossing: "2 / max(nominal($cell.hysteresis_rate), 1)"}
  newness: {type: expression, formula: 6 * exp(-cycles / 4)}
  as_new: {type: hypothesis, about: [fade, growth], std: [0.007, 0.05], joint: [soc, fade, growth, offset]}
  health: {diagram: parts/cell_health}
buses:
  used: [inputs, sensors.current, sensors.temperature, sensors.logged, {reset: new_battery}]
  found: [kalman, as_new]
  outputs: {unclipped_soc: as_new.soc, overpotential: kalman.overpotential, state: kalman.state,  # For `pack`.
            state_soc: kalman.soc, state_fade: kalman.fade}
wires:
  - inputs -> sensors, anchor
  - used -> charger, kalman, idle, in_use, health
  - sensors -> kalman
  - sensors.measurement_noise -> kalman.measurement_noise
  - kalman.offset -> charger.offset
  - charger -> anchor
  - anchor.pseudo_measurement -> kalman.pseudo_measurement
  - anchor.pseudo_std -> kalman.pseudo_std
  - kalman.estimate -> idle -> in_use -> as_new
  - kalman.cycles -> newness -> as_new.odds
  - found -> health, sensors
  - as_new.probability -> health.as_new
  - sensors.mismatch -> health.mismatch
  - charger.full -> health.full
outputs:
  soc: health.soc
  soc_std: health.soc_std
  current_offset: health.current_offset
  resistance: health.resistance
  capacity: health.capacity
  capacity_std: health.capacity_std
  soh: health.soh
  mismatch: sensors.mismatch
  usable_capacity: health.usable_capacity
  usable_capacity_std: health.usable_capacity_std
  faults: sensors.faults
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, kalman.predicted]}
  - {title: Current sensor offset, signals: [current_offset]}
  - {title: Resistance, signals: [resistance]}
  - {title: Capacity, signals: [usable_capacity, capacity]}
