# Wang et al. 2020, "A State of Charge Estimation Method of Lithium-Ion Battery Based on Fused Open Circuit Voltage
# Curve". One UKF estimates SOC, the RC voltage, R0, Rp and Cp. For the paper's other two curves, use
# --set 'ocv=$cell.curves.low_current' or 'ocv=$cell.curves.incremental'. The curves are for about 25 °C.
# Departures: 2n + 1 sigma points with outer weights 1/(2(n + λ)), which the paper misprints. The parameters are
# estimated as logarithms, so they stay positive, and Cp by way of the time constant Rp·Cp. They are bounded, so
# that they do not run away in long rests. If outliers go on, the SOC is sought afresh.
format: 1
release: 0.1.0
title: Joint UKF on a fused OCV curve
parameters:
  soc0: {value: 0.5, doc: The first guess}
  ocv: $cell.curves.fused
  voltage_noise: {value: 0.01, unit: V, min: 1e-4, max: 1, tune: true}
  soc_noise: {value: 1.5e-5, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  rc_noise: {value: 1e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Drift of the RC voltage per √s}
  drift: {value: 1e-3, min: 1e-6, max: 1e-2, tune: true, doc: "Of each parameter per √s, as a part of it"}
  r0: nominal($cell.one_rc.r0)
  r1: nominal($cell.one_rc.r1)
  tau1: nominal($cell.one_rc.tau1)
inputs: [current, voltage, temperature]
blocks:
  ukf:
    type: ukf
    model: {diagram: parts/one_rc, ocv.curve: $ocv, r0.resistance: $r0, rc1.resistance: $r1, rc1.time_constant: $tau1}
    estimate: [r0.resistance, rc1.resistance, rc1.time_constant]
    largest_ratio: 5
    measurement_noise: $voltage_noise
    initial_std: {counter.soc: 0.2}
    process_noise:
      counter.soc: $soc_noise
      rc1.voltage: $rc_noise
      r0.resistance: $drift * $r0
      rc1.resistance: $drift * $r1
      rc1.time_constant: $drift * $tau1
    gate: 6
    patience: 60
    restart: counter.soc
  room_temperature: {type: range_check, low: 15, high: 35, reason: This method's OCV curve is for about 25 °C}
wires:
  - current -> ukf.current
  - voltage -> ukf.voltage
  - temperature -> ukf.temperature, room_temperature
outputs:
  soc: ukf.soc
  r0: ukf.r0.resistance
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, ukf.predicted]}
  - {title: Resistance, signals: [ukf.r0.resistance, ukf.rc1.resistance]}
