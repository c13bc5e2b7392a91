format: 1
title: Extended Kalman filter on a two-RC cell
parameters:
  soc0: 0.5
inputs: [current, voltage, temperature]
blocks:
  ekf:
    type: ekf
    model: parts/two_rc
    measure: voltage
    measurement_noise: 0.01
    initial_std: {counter.soc: 0.3}
    process_noise: {counter.soc: 1e-5}
    gate: 6
    iterations: 5
wires:
  - current -> ekf.current
  - voltage -> ekf.voltage
  - temperature -> ekf.temperature
outputs:
  soc: ekf.soc
  soc_std: ekf.soc_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, ekf.predicted]}
  - {title: Current, signals: [current]}
