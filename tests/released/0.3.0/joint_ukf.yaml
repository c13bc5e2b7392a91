# Wang et al. 2020, "A State of Charge Estimation Method of Lithium-Ion Battery Based on Fused Open Circuit Voltage
# Curve". One UKF estimates SOC, the RC voltage, R0, Rp and Cp. The paper's own curve is for about 25 °C alone. For it,
# use --set 'ocv=$cell.curves.fused', and for the two that it fuses, curves.low_current and curves.incremental.
# Departures: the OCV is fitted to the tests under load too, and over temperature. The estimates scale the cell's tables
# over SOC and temperature, within a factor of 5. They are kept as logarithms, and Rp·Cp is estimated in place of Cp. The
# noise is the model's known error. The outer sigma points weigh 1/(2(n + λ)). After 60 outliers in a row, the SOC's
# variance is reset.
format: 1
release: 0.3.0
title: Joint UKF on a one-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  ocv: $cell.two_rc.ocv
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1, tune: true}
  error_time: {value: 50, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 2e-3, unit: V, min: 1e-7, max: 0.1, tune: true, doc: "Process noise of the RC voltage per √s. It is large, as one pair stands for two"}
  rc_std: {value: 0.04, unit: V, min: 0, doc: The standard deviation of an RC voltage at switch-on}
  drift: {value: 1e-3, min: 1e-6, max: 1e-2, tune: true, doc: "Process noise of each parameter per √s, as a share of its value"}
  r0: $cell.one_rc.r0
  r1: $cell.one_rc.r1
  tau1: $cell.one_rc.tau1
inputs: [current, voltage, temperature]
blocks:
  ukf:
    type: ukf
    model: {diagram: parts/one_rc, ocv.curve: $ocv, r0.resistance: $r0, rc1.resistance: $r1, rc1.time_constant: $tau1}
    estimate: [r0.resistance, rc1.resistance, rc1.time_constant]
    largest_ratio: 5
    measurement_noise: $voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {counter.soc: 0.2, rc1.voltage: $rc_std}
    process_noise:
      counter.soc: $soc_noise
      rc1.voltage: $rc_noise
      r0.resistance: $drift * nominal($r0)
      rc1.resistance: $drift * nominal($r1)
      rc1.time_constant: $drift * nominal($tau1)
    gate: 6
    patience: 60
    restart: counter.soc
wires:
  - inputs -> ukf
outputs:
  soc: ukf.soc
  r0: ukf.r0.resistance
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, ukf.predicted]}
  - {title: Resistance, signals: [ukf.r0.resistance, ukf.rc1.resistance]}
