# This is like `ukf`, but its 2n points have equal weights, and it has no parameter for their spread.
# Arasaratnam and Haykin 2009, "Cubature Kalman filters".
format: 1
release: 0.3.0
title: Cubature Kalman filter on a two-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  error_time: {value: 12, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 8e-5, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 2.7e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: ckf
    model: parts/two_rc
    measurement_noise: $cell.voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: $rc_noise}
    gate: 6
wires:
  - inputs -> filter
outputs:
  soc: filter.soc
  soc_std: filter.soc_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Current, signals: [current]}
