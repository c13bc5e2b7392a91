# "Lithium-ion battery state-of-charge estimation based on a dual extended Kalman filter and BPNN correction",
# Connection Science 2022, pp. 2332-2363. One EKF follows the states and one the parameters.
# Departures: the RC pairs are stepped exactly, not by Euler's rule. The parameters are the logarithms of R and C, so
# they stay positive, and are bounded, so that they do not run away in long rests. A large correction is linearised
# again, so that a wrong start does no harm. If outliers go on, the SOC is sought afresh.
format: 1
release: 0.1.0
title: Dual EKF on a two-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess}
  voltage_noise: {value: 0.02, unit: V, min: 1e-4, max: 1, tune: true}
  soc_noise: {value: 2e-5, min: 1e-8, max: 1e-2, tune: true, doc: Drift of the count per √s}
  rc_noise: {value: 2e-4, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Drift of an RC voltage per √s}
  drift: {value: 1e-3, min: 1e-6, max: 1e-2, tune: true, doc: "Of R0 per √s, as a part of it"}
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: dual_ekf
    model: parts/genetic_two_rc
    estimate: [r0.resistance, rc1.resistance, rc1.capacitance, rc2.resistance, rc2.capacitance]
    largest_ratio: 5
    measurement_noise: $voltage_noise
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: $soc_noise, rc*.voltage: $rc_noise, r0.resistance: $drift * $cell.genetic.r0}
    gate: 6
    patience: 60
    restart: counter.soc
    iterations: 5
  room_temperature: {type: range_check, low: 15, high: 35, reason: This method's cell model is for about 25 °C}
wires:
  - current -> filter.current
  - voltage -> filter.voltage
  - temperature -> filter.temperature, room_temperature
outputs:
  soc: filter.soc
  r0: filter.r0.resistance
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Resistance, signals: [filter.r0.resistance, filter.rc1.resistance, filter.rc2.resistance]}
