format: 1
title: Unscented Kalman filter on a two-RC cell
parameters:
  soc0: 0.5
inputs: [current, voltage, temperature]
blocks:
  ukf:
    type: ukf
    model: parts/two_rc
    measure: voltage
    measurement_noise: 0.01
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: 1e-5}
    gate: 6
wires:
  - current -> ukf.current
  - voltage -> ukf.voltage
  - temperature -> ukf.temperature
outputs:
  soc: ukf.soc
  soc_std: ukf.soc_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, ukf.predicted]}
  - {title: Current, signals: [current]}
