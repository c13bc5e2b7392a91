# This is like `ekf`, but with sigma points in place of derivatives.
format: 1
release: 0.3.0
title: Unscented Kalman filter on a two-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1, tune: true}
  error_time: {value: 50, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 7e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
inputs: [current, voltage, temperature]
blocks:
  ukf:
    type: ukf
    model: parts/two_rc
    measure: voltage
    measurement_noise: $voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: $rc_noise}
    gate: 6
wires:
  - inputs -> ukf
outputs:
  soc: ukf.soc
  soc_std: ukf.soc_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, ukf.predicted]}
  - {title: Current, signals: [current]}
