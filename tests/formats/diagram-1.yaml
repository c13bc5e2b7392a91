format: 1
title: A filter on a simulated cell
cell: cell-1.yaml
time: {dt: 10, duration: 100}
parameters:
  soc0: {value: 0.5, min: 0, max: 1, doc: The first guess}
  load: {value: 1, unit: A}
  noise: {value: 0.01, unit: V, min: 1e-4, max: 1, tune: true}
blocks:
  load: {type: constant, value: 2 * $load, unit: A}
  room: {type: constant, value: 25, unit: °C}
  plant: {diagram: model-1.yaml, soc0: 0.8}
  ekf:
    type: ekf
    model: model-1
    measure: voltage
    measurement_noise: $noise
    initial_std: {counter.soc: 0.2, rc1.voltage: 0.01}
    process_noise: {counter.soc: 1e-4, rc*.voltage: 1e-3}
  percent: {type: gain, gain: 100, period: 30}
  before: {type: delay, initial: 0}
wires:
  - load -> plant.current, ekf.current
  - room -> plant.temperature, ekf.temperature
  - plant.voltage -> ekf.voltage, before
  - ekf.soc -> percent
reference: plant.soc
outputs:
  soc: ekf.soc
  soc_std: ekf.soc_std
  percent: percent.output
  last_voltage: before.output
scopes:
  - {title: State of charge, signals: [soc, reference]}
