# "Lithium-ion battery state-of-charge estimation based on a dual extended Kalman filter and BPNN correction",
# Connection Science 2022, pp. 2332-2363. One EKF follows the states and one the parameters. The paper's cell, with
# constants from a genetic algorithm and a polynomial OCV for 25 °C, is in legacy/dual_ekf.
# Departures: the estimates scale the cell's tables over SOC and temperature, within a factor of 5. They are kept as
# logarithms, and R·C is estimated in place of C. The RC pairs are stepped exactly. The noise is that of `ekf`. The update
# is iterated, so that a wrong start does no harm. After 60 outliers in a row, the SOC's variance is reset.
format: 1
release: 0.3.0
title: Dual EKF on a two-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1, tune: true}
  error_time: {value: 50, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 7e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
  rc_std: {value: 0.04, unit: V, min: 0, doc: The standard deviation of an RC voltage at switch-on}
  drift: {value: 1e-3, min: 1e-6, max: 1e-2, tune: true, doc: "Process noise of R0 per √s, as a share of its value"}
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
wires:
  - inputs -> filter
outputs:
  soc: filter.soc
  r0: filter.r0.resistance
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Resistance, signals: [filter.r0.resistance, filter.rc1.resistance, filter.rc2.resistance]}
