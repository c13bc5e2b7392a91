# Zhou et al. 2021, doi:10.3389/fenrg.2021.790295: the EKF that low_soc_fusion starts from.
# Departures: Cp has the factor T that equation 7 lacks, and the innovation uses the whole OCV curve. RLS is guarded
# against wind-up at rest, skips uneven steps, and passes on only values that describe a plausible cell.
format: 1
release: 0.1.0
title: EKF on a circuit identified by RLS
parameters:
  soc0: {value: 0.5, doc: The first guess}
  ocv: $cell.ocv
  interval: {value: 1, unit: s, min: 1e-3, doc: "The step for RLS. For a slower log, give its step"}
  forgetting: {value: 0.995, min: 0.9, max: 1}
  voltage_noise: {value: 0.01, unit: V, min: 1e-4, max: 1, tune: true}
  soc_noise: {value: 1e-5, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  rc_noise: {value: 1e-3, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Drift of the RC voltage per √s}
inputs: [current, voltage, temperature]
blocks:
  rls: {diagram: parts/rls_circuit, period: $interval, interval: $interval, forgetting: $forgetting}
  ekf:
    type: ekf
    model: {diagram: parts/one_rc, ocv.curve: $ocv}
    measurement_noise: $voltage_noise
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise, rc1.voltage: $rc_noise}
    gate: 6
    iterations: 5
wires:
  - current -> rls.current, ekf.current
  - voltage -> rls.voltage, ekf.voltage
  - temperature -> ekf.temperature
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
