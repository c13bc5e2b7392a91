# What the mean cell has done since the last sample, which is the same for the delta filters of every cell, and what
# balancing does to each cell beyond that.
format: 1
release: 0.3.0
title: Changes of the mean cell
parameters:
  voltage_noise: {value: 0.002, unit: V, min: 1e-5}
  skew: {value: 0.05, min: 0, doc: The part of a step of load by which two readings of it may differ}
inputs: {current: A, capacity: Ah, voltage: V, overpotential: V, bleed: {unit: A, size: any}}
blocks:
  clock: {type: clock}
  used: {type: expression, formula: current * interval / (3600 * capacity), unit: "1"}
  bleeds: {type: reduce}
  drained: {type: expression, formula: extra / (3600 * capacity), unit: 1/s}
  extra: {type: sum, signs: "+-"}
  bleed_drop: {type: gain, gain: nominal($cell.all_day.r0) + nominal($cell.all_day.r1) + nominal($cell.all_day.r2), unit: V}
  last_voltage: {type: delay}
  voltage_change: {type: sum, signs: "+-"}
  last_overpotential: {type: delay}
  load_step: {type: sum, signs: "-+"}
  sensors: {type: constant, value: 2**0.5 * $voltage_noise, unit: V}
  skewed: {type: gain, gain: $skew, unit: V}
  # What the load does not explain of the change is the OCV's, and that differs between cells for other reasons.
  step_noise: {type: expression, formula: sqrt(sensors**2 + skewed**2 + (change - step)**2), unit: V}
wires:
  - current -> used.current
  - clock.interval -> used.interval
  - capacity -> used.capacity, drained.capacity
  - bleed -> bleeds, extra.a
  - bleeds.mean -> extra.b
  - extra -> drained.extra, bleed_drop
  - voltage -> voltage_change.a, last_voltage
  - last_voltage -> voltage_change.b
  - overpotential -> load_step.a, last_overpotential
  - last_overpotential -> load_step.b
  - load_step -> skewed, step_noise.step
  - sensors -> step_noise.sensors
  - skewed -> step_noise.skewed
  - voltage_change -> step_noise.change
outputs:
  used: used.output
  drained: drained.output
  bleed_drop: bleed_drop.output
  voltage_change: voltage_change.output
  load_step: load_step.output
  step_noise: step_noise.output
