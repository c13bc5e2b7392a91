# What the mean cell has done since the last sample, which is the same for the delta filters of every cell, and what
# balancing does to each cell beyond that.
format: 1
release: 0.3.0
title: Changes of the mean cell
parameters:
  voltage_noise: {value: 0.002, unit: V, min: 1e-5}
  skew: {value: 0.05, min: 0, doc: The part of a step of load by which two readings of it may differ}
  resistance: nominal($cell.all_day.r0) + nominal($cell.all_day.r1) + nominal($cell.all_day.r2)
inputs: {current: A, capacity: Ah, voltage: V, overpotential: V, bleed: {unit: A, size: any}}
blocks:
  since:
    type: expression
    outputs: {used: "1", drained: 1/s, bleed_drop: V, voltage_change: V, load_step: V, step_noise: V}
    formula:
      - used = current * dt / (3600 * capacity)
      - extra = bleed - mean(bleed)
      - drained = extra / (3600 * capacity)
      - bleed_drop = extra * $resistance
      - voltage_change = voltage - previous(voltage)
      - load_step = previous(overpotential) - overpotential
      # The change that the load does not explain is the OCV's. It says nothing about resistance, so it counts as noise.
      - step_noise = sqrt(2 * $voltage_noise**2 + ($skew * load_step)**2 + (voltage_change - load_step)**2)
wires:
  - inputs -> since
outputs:
  used: since.used
  drained: since.drained
  bleed_drop: since.bleed_drop
  voltage_change: since.voltage_change
  load_step: since.load_step
  step_noise: since.step_noise
