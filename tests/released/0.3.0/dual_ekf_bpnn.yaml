# "Lithium-ion battery state-of-charge estimation based on a dual extended Kalman filter and BPNN correction",
# Connection Science 2022, pp. 2332-2363. A network predicts the dual EKF's error, which is added.
# Departures: those of dual_ekf. The network is also given the temperature, which the paper holds constant.
# The correction is held while the voltage is missing or the network is outside its training.
format: 1
release: 0.3.0
title: Dual EKF corrected by a network
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1}
  error_time: {value: 50, unit: s, min: 1, max: 1e4, doc: The correlation time of the model's error}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, doc: Process noise of the SOC per √s}
  rc_noise: {value: 7e-4, unit: V, min: 1e-7, max: 0.1, doc: Process noise of an RC voltage per √s}
  rc_std: {value: 0.04, unit: V, min: 0, doc: The standard deviation of an RC voltage at switch-on}
  drift: {value: 1e-3, min: 1e-6, max: 1e-2, doc: "Process noise of R0 per √s, as a share of its value"}
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: dual_ekf
    model: parts/two_rc
    estimate: [r0.resistance, rc1.resistance, rc1.time_constant, rc2.resistance, rc2.time_constant]
    largest_ratio: 5
    measurement_noise: $voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {counter.soc: 0.3, rc*.voltage: $rc_std}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: $rc_noise, r0.resistance: $drift * nominal($cell.two_rc.r0)}
    gate: 6
    patience: 60
    restart: counter.soc
    iterations: 5
  network:
    type: feed_forward
    inputs: [gain, predicted, innovation, soc, temperature]
    hidden: [26, 26]
    target: clip(reference - soc, -0.05, 0.05)  # Unclipped, the errors just after a wrong start would dominate.
    weight_decay: 1e-4
  correction: hold
  corrected: sum
  limit: {type: limit, low: 0, high: 1}
wires:
  - inputs -> filter, network
  - filter -> network
  - filter.accepted -> network.enable
  - network.trusted -> correction -> corrected.b
  - filter.soc -> corrected.a
  - corrected -> limit
outputs:
  soc: limit.output
scopes:
  - {title: State of charge, signals: [soc, filter.soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Correction, signals: [correction.output]}
