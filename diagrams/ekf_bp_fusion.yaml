# Li et al. 2020, "A Novel Fusion Model for Battery Online State of Charge (SOC) Estimation". An EKF and a smoothed
# network both estimate SOC; a Kalman filter tracks their difference, which is taken from the EKF.
# Departures: the usable capacity can change while no charge flows, so the filters count against the rated one, and the
# paper's SOC is worked out last, as soc_usable. At one rate and temperature that is the same. The EKF is `ekf`. The
# network is also given the recent load, which the RC pairs remember. Outside its training the difference is held.
format: 1
release: 0.3.0
title: EKF corrected by a network, on usable capacity
parameters:
  soc0: {value: 0.5, doc: The first guess}
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1, tune: true}
  rc_std: {value: 0.04, unit: V, min: 0, doc: What a load before switch-on may have left on an RC pair}
  network_noise: {value: 0.2, min: 1e-4, max: 1, tune: true, doc: "Of one second's answers: 2 points that last for 100 s"}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  difference_noise: {value: 1e-2, min: 1e-8, max: 1e-1, tune: true, doc: "Per √s, so that the difference follows in 20 s"}
inputs: [current, voltage, temperature]
blocks:
  usable: {diagram: parts/usable_capacity}
  filter:
    diagram: ekf
    voltage_noise: $voltage_noise
    soc_noise: $soc_noise
    ekf.initial_std: {counter.soc: 0.3, rc*.voltage: $rc_std}
  fast_load: {type: low_pass, time_constant: nominal($cell.tau1)}
  slow_load: {type: low_pass, time_constant: nominal($cell.tau2)}
  network: {type: feed_forward, inputs: [voltage, current, temperature, share, fast, slow], hidden: [20, 12], epochs: 160}
  clock: clock
  noise: {type: expression, formula: "where(interval > 0, interval, 1) ** -0.5", unit: "1"}  # A row counts for its seconds.
  scaled: {type: gain, gain: $network_noise}
  use: {type: gain, gain: 1 / (3600 * nominal($cell.capacity))}
  smoothed: {type: kalman_filter, b: -1, initial: $soc0, initial_std: 0.3, process_noise: $soc_noise}
  gap: {type: expression, formula: "where(isnan(network), network, ekf - smoothed)"}
  difference: {type: kalman_filter, initial_std: 0.03, process_noise: $difference_noise}
  agreement: {type: range_check, low: -0.05, high: 0.05, reason: The EKF and the network disagree by over 5 points}
  of_rated: {type: expression, formula: "clip(ekf - difference, 0, 1)"}
  of_usable: {type: expression, formula: "clip(1 - (1 - soc) / share, 0, 1)"}
wires:
  - current -> usable.current, filter.current, network.current, fast_load, slow_load, use
  - voltage -> filter.voltage, network.voltage
  - temperature -> usable.temperature, filter.temperature, network.temperature
  - usable.share -> network.share, of_usable.share
  - fast_load -> network.fast
  - slow_load -> network.slow
  - clock.interval -> noise -> scaled -> smoothed.measurement_noise, difference.measurement_noise
  - use -> smoothed.input
  - network.trusted -> smoothed.measurement, gap.network
  - smoothed.estimate -> gap.smoothed
  - filter.soc -> gap.ekf, of_rated.ekf
  - gap -> difference.measurement
  - difference.estimate -> of_rated.difference, agreement
  - of_rated -> of_usable.soc
outputs:
  soc: of_rated.output
  soc_usable: of_usable.output
scopes:
  - {title: State of charge, signals: [soc, filter.soc, smoothed.estimate, reference]}
  - {title: Of the usable capacity, signals: [soc_usable]}
  - {title: Usable capacity, signals: [usable.capacity]}
