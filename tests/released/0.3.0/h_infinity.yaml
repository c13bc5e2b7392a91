# The H∞ filter bounds the worst error of the SOC, where the EKF minimises its mean square. Its soc_std is a bound.
# Simon 2006, "Optimal State Estimation", chapter 11.
format: 1
release: 0.3.0
title: H∞ filter on a two-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  error_time: {value: 12, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 8e-5, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 2.6e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
  theta: {value: 4, min: 1e-6, max: 1e4, tune: true, doc: The performance bound θ. Near 0 this is the EKF}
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
    h_infinity: {counter.soc: $theta}
wires:
  - inputs -> filter
outputs:
  soc: filter.soc
  soc_std: filter.soc_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Current, signals: [current]}
