# The estimator to use unless you have a reason for another. docs/recommended.md explains each block.
format: 1
release: 0.3.0
title: Recommended estimator of SOC and health
parameters:
  soc0: {value: 0.5, doc: The first guess}
  soc0_std: {value: 1, min: 1e-4, max: 1, doc: How far off that may be. 1 is no knowledge at all}
  offset_std: {value: 0.03, min: 1e-5, max: 0.25, doc: "How large the current sensor's offset may be, in C"}
  idle_odds: {value: 8, min: 0, doc: "That a small, steady current is the sensor's offset and not a load"}
  error_time: {value: 60, unit: s, min: 1, max: 1e4, tune: true, doc: Readings this close share their error}
  lasting: {value: 0.5, min: 0.01, max: 10, tune: true, doc: The part of the model's error that outlasts them}
  soc_noise: {value: 2e-5, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  rated: nominal($cell.capacity)
  joint: [soc, offset, fade, growth, past_load, branch]
inputs: [current, voltage, temperature]
blocks:
  sensors: {diagram: parts/sensor_check}
  charger: {diagram: parts/full_charge}
  kalman:
    type: gaussian_sum_ekf
    model: parts/all_day_unknowns
    search: soc
    joint: $joint
    estimate: [offset, fade, growth, past_load, last_load, branch]
    known: [cell.rc*, cell.diffusion.lag, cell.hysteresis.level, past_branch.level]
    model_error: voltage_error
    error_time: $error_time
    gate: 2.5
    initial_std: {cell.counter.soc: $soc0_std, offset: $offset_std, fade: 0.08, growth: 0.15, past_load: 0.25,
                  last_load: 1, branch: 1, "*_error.level": $lasting, branch_error.level: 0.15}
    steady_std: {"*_error.level": $lasting, branch_error.level: 0.15}
    restart_std: {cell.counter.soc: 1, "*_error.level": $lasting, branch_error.level: 0.7}
    process_noise: {"*": 0, cell.counter.soc: $soc_noise, offset: 1e-5, fade: 1e-5, growth: 3e-5}
  idle: {type: idle_hypothesis, joint: $joint, about: offset, odds: $idle_odds, capacity: $rated}
  in_use: {type: load_hypothesis, joint: $joint, about: [past_load, branch], odds: 40, capacity: $rated,
           memory: nominal($cell.all_day.diffusion_time), crossing: "2 / max(nominal($cell.all_day.hysteresis_rate), 1)"}
  as_new: {type: hypothesis, joint: $joint, about: [fade, growth], std: [0.007, 0.05], odds: 6}
  health: {diagram: parts/health}
  monitor: {diagram: parts/model_check}
buses:
  outputs: {unclipped_soc: as_new.soc, overpotential: kalman.overpotential, state: kalman.state,  # For `pack`.
            state_soc: kalman.soc, state_fade: kalman.fade}
wires:
  - inputs -> sensors, charger, kalman, idle, in_use, health, monitor
  - sensors -> kalman, idle
  - sensors.sound -> kalman.use_reading
  - sensors.noise -> kalman.measurement_noise
  - charger.soc -> kalman.anchor
  - charger.full -> kalman.use_anchor
  - kalman.offset -> charger.offset
  - kalman.estimate -> idle.estimate
  - idle.estimate -> in_use.estimate
  - in_use.estimate -> as_new.estimate
  - as_new -> health, monitor
  - as_new.probability -> health.as_new
  - kalman.innovation -> monitor
  - kalman.innovation_std -> monitor
  - kalman.predicted -> monitor
  - monitor.lost -> sensors.lost
outputs:
  soc: health.state_of_charge
  soc_std: health.band
  current_offset: health.current_offset
  resistance: health.resistance
  capacity: health.capacity
  capacity_std: health.capacity_std
  soh: health.soh
  mismatch: monitor.mismatch
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, kalman.predicted]}
  - {title: Current sensor offset, signals: [current_offset]}
  - {title: Resistance, signals: [resistance]}
  - {title: Capacity, signals: [capacity]}
