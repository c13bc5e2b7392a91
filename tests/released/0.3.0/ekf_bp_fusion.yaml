# Li et al. 2020, "A Novel Fusion Model for Battery Online State of Charge (SOC) Estimation". An EKF and a smoothed
# network both estimate SOC. A Kalman filter tracks their difference, which is subtracted from the EKF's SOC.
# Departures: the usable capacity can change while no charge flows, so the filters count against the rated one, and the
# paper's SOC is worked out last, as soc_usable. At one rate and temperature that is the same. The EKF is `ekf`. The
# network is also given the recent load, which the RC pairs remember. Outside its training the difference is held.
format: 1
release: 0.3.0
title: EKF corrected by a network, on usable capacity
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1, tune: true}
  rc_std: {value: 0.04, unit: V, min: 0, doc: The standard deviation of an RC voltage at switch-on}
  network_noise: {value: 0.2, min: 1e-4, max: 1, tune: true, doc: "The noise of the network's SOC at 1 Hz. It stands for an error of 2 points that lasts 100 s"}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  difference_noise: {value: 1e-2, min: 1e-8, max: 1e-1, tune: true, doc: "Process noise of the difference per √s. Its estimate then follows within 20 s"}
inputs: [current, voltage, temperature]
blocks:
  usable: {diagram: parts/usable_capacity}
  filter:
    diagram: ekf
    voltage_noise: $voltage_noise
    soc_noise: $soc_noise
    ekf.initial_std: {counter.soc: 0.3, rc*.voltage: $rc_std}
  fast_load: {type: low_pass, time_constant: nominal($cell.two_rc.tau1)}
  slow_load: {type: low_pass, time_constant: nominal($cell.two_rc.tau2)}
  network: {type: feed_forward, inputs: [voltage, current, temperature, share, fast, slow], hidden: [20, 12], epochs: 160}
  noise: {type: expression, formula: "$network_noise / sqrt(where(dt > 0, dt, 1))"}  # The same weight per second at any rate.
  use: {type: gain, gain: 1 / (3600 * nominal($cell.capacity))}
  smoothed: {type: kalman_filter, b: -1, initial: $soc0, initial_std: 0.3, process_noise: $soc_noise}
  gap: {type: expression, formula: "where(isnan(network), network, ekf - smoothed)"}
  difference: {type: kalman_filter, initial_std: 0.03, process_noise: $difference_noise}
  agreement: {type: range_check, low: -0.05, high: 0.05, reason: The EKF and the network disagree by over 5 points}
  fused:
    type: expression
    formula:
      - soc = clip(ekf - difference, 0, 1)
      - soc_usable = clip(1 - (1 - soc) / share, 0, 1)
wires:
  - inputs -> usable, filter, network
  - current -> fast_load -> network.fast
  - current -> slow_load -> network.slow
  - usable.share -> network.share, fused.share
  - current -> use -> smoothed.input
  - noise -> smoothed.measurement_noise, difference.measurement_noise
  - network.trusted -> smoothed.measurement, gap.network
  - smoothed.estimate -> gap.smoothed
  - filter.soc -> gap.ekf, fused.ekf
  - gap -> difference.measurement
  - difference.estimate -> fused.difference, agreement
outputs:
  soc: fused.soc
  soc_usable: fused.soc_usable
scopes:
  - {title: State of charge, signals: [soc, filter.soc, smoothed.estimate, reference]}
  - {title: Of the usable capacity, signals: [soc_usable]}
  - {title: Usable capacity, signals: [usable.capacity]}
