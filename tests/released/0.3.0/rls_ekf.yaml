# Zhou et al. 2021, doi:10.3389/fenrg.2021.790295: the EKF that low_soc_fusion starts from.
# Departures: Cp has the factor T that equation 7 lacks, and the innovation uses the whole OCV curve. RLS is guarded
# against wind-up at rest, skips uneven steps, and passes on only values that describe a plausible cell. It identifies
# the fast part of the circuit, and a slow RC pair comes from the cell file. The noise is that of `ekf`.
format: 1
release: 0.3.0
title: EKF on a circuit identified by RLS
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  ocv: $cell.two_rc.ocv
  interval: {value: 5, unit: s, min: 1e-3, doc: "The step for RLS. For a slower log, give its step"}
  forgetting: {value: 0.99, min: 0.9, max: 1, doc: "The forgetting factor for each step. RLS remembers about 100 steps"}
  voltage_noise: {value: $cell.voltage_noise, unit: V, min: 1e-4, max: 1, tune: true}
  error_time: {value: 50, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 1.5e-4, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 7e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
  rc_std: {value: 0.04, unit: V, min: 0, doc: The standard deviation of an RC voltage at switch-on}
inputs: [current, voltage, temperature]
blocks:
  last_soc: {type: delay, initial: $soc0}
  rls: {diagram: parts/fast_circuit, ocv: $ocv, interval: $interval, forgetting: $forgetting}
  ekf:
    type: ekf
    model: {diagram: parts/two_rc, ocv.curve: $ocv}
    measurement_noise: $voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {counter.soc: 0.3, rc*.voltage: $rc_std}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: $rc_noise}
    gate: 6
    iterations: 5
wires:
  - inputs -> rls, ekf
  - ekf.soc -> last_soc -> rls.soc
  - rls.r0 -> ekf.model.r0.resistance
  - rls.r1 -> ekf.model.rc1.resistance
  - rls.tau1 -> ekf.model.rc1.time_constant
outputs:
  soc: ekf.soc
  r0: rls.r0
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, ekf.predicted]}
  - {title: Resistance, signals: [rls.r0, rls.r1]}
