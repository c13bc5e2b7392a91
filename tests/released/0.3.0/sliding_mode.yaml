# A linear correction, and a switching one that drives the voltage error to zero against a bounded error of the model.
# Kim 2006, "The novel state of charge estimation method for lithium battery using sliding mode observer".
format: 1
release: 0.3.0
title: Sliding-mode observer
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  gain: {value: 0.06, min: 1e-4, max: 0.2, tune: true, doc: The correction in SOC per second for each volt of error}
  switching_gain: {value: 3e-5, min: 1e-6, max: 1e-2, tune: true, doc: "The correction in SOC per second for an error of any size. 3e-5 is about 0.1 C"}
  longest_step: {value: 1, unit: s, min: 0, doc: "The most time that one reading counts for, so that a gap causes no overshoot"}
inputs: [current, voltage, temperature]
blocks:
  model: {diagram: parts/corrected_cell}
  observer:
    type: expression
    states: {correction: 0}
    outputs: {correction: "1", error: V}
    formula:
      - error = where(isnan(voltage), 0, voltage - predicted)
      - correction = correction + min(dt, $longest_step) * ($gain * error + $switching_gain * sign(error))
  last: {type: delay}
wires:
  - inputs -> model, observer
  - model.voltage -> observer.predicted
  - observer.correction -> last -> model.correction
outputs:
  soc: model.soc
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, model.voltage]}
  - {title: Correction of the count, signals: [observer.correction]}
