# Li et al. 2020, "A Novel Fusion Model for Battery Online State of Charge (SOC) Estimation". An EKF and a smoothed
# network both estimate SOC; a Kalman filter tracks their difference, which is taken from the EKF.
# The paper's SOC is relative to the usable capacity, and is the output soc_usable. soc is relative to the rated one.
# Departures: the capacity is looked up at the mean rate of the last minutes, because a drive cycle has no one rate.
# R and C vary over SOC and temperature, not over rate. Outside the network's training the difference is held.
format: 1
release: 0.1.0
title: EKF corrected by a network, on usable capacity
parameters:
  soc0: {value: 0.5, doc: The first guess}
  voltage_noise: {value: 0.02, unit: V, min: 1e-4, max: 1, tune: true}
  network_noise: {value: 0.03, min: 1e-4, max: 1, tune: true}
  soc_noise: {value: 1e-4, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  difference_noise: {value: 1e-4, min: 1e-8, max: 1e-1, tune: true, doc: Drift of the difference per √s}
inputs: [current, voltage, temperature]
blocks:
  rate: {type: low_pass, time_constant: 600}
  usable: {type: usable_capacity, table: $cell.usable_capacity, rated: nominal($cell.capacity)}
  ekf:
    type: ekf
    model: parts/usable_two_rc
    measurement_noise: $voltage_noise
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: 2e-4}
    gate: 6
    iterations: 5
  network:
    type: feed_forward
    inputs: [voltage, current, temperature, share]
    hidden: 20
    weight_decay: 1e-4
    target: 1 - (1 - reference) / share
  use: {type: expression, formula: current / (3600 * capacity)}
  smoother:
    type: kalman_filter
    b: -1
    initial: $soc0
    initial_std: 0.3
    process_noise: $soc_noise
    measurement_noise: $network_noise
  gap: {type: expression, formula: "where(isnan(network), network, ekf - smoothed)"}
  difference: {type: kalman_filter, initial_std: 0.01, process_noise: $difference_noise, measurement_noise: $network_noise}
  agreement: {type: range_check, low: -0.05, high: 0.05, reason: The EKF and the network disagree by over 5 points}
  fused: {type: sum, signs: "+-"}
  of_usable: {type: limit, low: 0, high: 1}
  of_rated: {type: expression, formula: "clip(1 - (1 - soc) * share, 0, 1)"}
wires:
  - current -> rate -> usable.current
  - current -> ekf.current, network.current, use.current
  - voltage -> ekf.voltage, network.voltage
  - temperature -> usable.temperature, ekf.temperature, network.temperature
  - usable.capacity -> ekf.capacity, use.capacity
  - usable.share -> ekf.share, network.share, of_rated.share
  - use -> smoother.input
  - network.trusted -> smoother.measurement, gap.network
  - smoother.estimate -> gap.smoothed
  - ekf.soc -> gap.ekf, fused.a
  - gap -> difference.measurement
  - difference.estimate -> fused.b, agreement
  - fused -> of_usable, of_rated.soc
outputs:
  soc: of_rated.output
  soc_usable: of_usable.output
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Of the usable capacity, signals: [soc_usable, ekf.soc, smoother.estimate]}
  - {title: Usable capacity, signals: [usable.capacity]}
