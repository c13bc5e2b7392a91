# An EKF that scales its noise until its innovations are as large as it expects: covariance matching, after
# Mehra 1972, "Approaches to adaptive filtering".
format: 1
release: 0.3.0
title: Adaptive extended Kalman filter
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  error_time: {value: 960, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 8e-5, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 2.6e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
  adapt_time: {value: 180, unit: s, min: 10, max: 1000, tune: true, doc: How far back the adaptation looks}
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: ekf
    model: parts/two_rc
    measurement_noise: $cell.voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: $rc_noise}
    gate: 6
    iterations: 5
    adapt: [measurement, process]
    adapt_time: $adapt_time
wires:
  - inputs -> filter
outputs:
  soc: filter.soc
  soc_std: filter.soc_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Factors on the noise, signals: [filter.measurement_noise_factor, filter.process_noise_factor]}
