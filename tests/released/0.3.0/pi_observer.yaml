# A proportional correction, and an integral one that learns a steady drift of the count, as from a sensor offset.
# Xu et al. 2014, "The state of charge estimation of lithium-ion batteries based on a proportional-integral observer".
format: 1
release: 0.3.0
title: Proportional-integral observer
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  gain: {value: 0.06, min: 1e-4, max: 0.2, tune: true, doc: The correction in SOC per second for each volt of error}
  integral_gain: {value: 2e-6, min: 1e-8, max: 1e-2, tune: true, doc: The integral term's growth per second for each volt of error}
  most_drift: {value: 0.03, min: 0, doc: "The integral's limit in C. It keeps a wrong start from winding the integral up"}
  longest_step: {value: 1, unit: s, min: 0, doc: "The most time that one reading counts for, so that a gap causes no overshoot"}
inputs: [current, voltage, temperature]
blocks:
  model: {diagram: parts/corrected_cell}
  observer:
    type: expression
    states: {correction: 0, drift: 0}
    outputs: {correction: "1", error: V}
    formula:
      - error = where(isnan(voltage), 0, voltage - predicted)
      - step = min(dt, $longest_step)
      - drift = clip(drift + step * $integral_gain * error, -$most_drift / 3600, $most_drift / 3600)
      - correction = correction + step * ($gain * error + drift)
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
