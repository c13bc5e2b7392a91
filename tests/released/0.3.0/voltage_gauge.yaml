# For a device with no current sensor. The current is an unknown input, which the filter estimates as a state:
# the sum of two Gauss–Markov processes (Simon 2006, "Optimal State Estimation", chapter 7, coloured noise).
format: 1
release: 0.3.0
title: Gauge on the voltage alone
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  burst_std: {value: 0.4, min: 0.01, max: 10, tune: true, doc: "The standard deviation of the fast part of the load, in C"}
  burst_time: {value: 1.3, unit: s, min: 1, max: 300, tune: true, doc: The correlation time of the fast part}
  base_std: {value: 0.3, min: 0.01, max: 10, tune: true, doc: "The standard deviation of the slow part of the load, in C"}
  base_time: {value: 3600, unit: s, min: 300, max: 1e4, tune: true, doc: The correlation time of the slow part}
  error_time: {value: 3000, unit: s, min: 1, max: 1e4, tune: true, doc: The correlation time of the model's error}
  soc_noise: {value: 6e-4, min: 1e-8, max: 1e-2, tune: true, doc: Process noise of the SOC per √s}
  rc_noise: {value: 2e-3, unit: V, min: 1e-7, max: 0.1, tune: true, doc: Process noise of an RC voltage per √s}
inputs: [voltage, temperature]
blocks:
  filter:
    type: ekf
    model: {diagram: parts/unknown_load, burst_time: $burst_time, base_time: $base_time}
    measurement_noise: $cell.voltage_noise
    model_error: voltage_error
    error_time: $error_time
    initial_std: {cell.counter.soc: 0.3, load.burst: $burst_std, load.base: $base_std}
    steady_std: {load.burst: $burst_std, load.base: $base_std}
    process_noise: {cell.counter.soc: $soc_noise, cell.rc*.voltage: $rc_noise}
    ceiling: cell.counter.soc
wires:
  - inputs -> filter
outputs:
  soc: filter.soc
  soc_std: filter.soc_std
  estimated_current: filter.current
  estimated_current_std: filter.current_std
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage]}
  - {title: Estimated current, signals: [estimated_current]}
