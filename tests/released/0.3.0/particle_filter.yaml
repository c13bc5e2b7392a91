# The particle filter that Wang et al. 2020 compare with joint_ukf: a one-RC cell, identified off line.
# Departures: the paper gives no details. Here the cell's values are tables over SOC and temperature, and the
# particles are spread after resampling. For the paper's curve, use --set 'ocv=$cell.curves.fused'.
format: 1
release: 0.3.0
title: Particle filter on a one-RC cell
parameters:
  soc0: {value: 0.5, doc: The first guess of the SOC}
  ocv: $cell.two_rc.ocv
  particles: 200
  voltage_noise: {value: 0.02, unit: V, min: 1e-4, max: 1}
  soc_noise: {value: 1e-4, min: 1e-8, max: 1e-2, doc: Process noise of the SOC per √s}
  rc_noise: {value: 2e-4, unit: V, min: 1e-7, max: 0.1, doc: Process noise of the RC voltage per √s}
inputs: [current, voltage, temperature]
blocks:
  filter:
    type: particle_filter
    model: {diagram: parts/one_rc, ocv.curve: $ocv}
    particles: $particles
    measurement_noise: $voltage_noise
    model_error: voltage_error
    initial_std: {counter.soc: 0.4}
    process_noise: {counter.soc: $soc_noise, rc1.voltage: $rc_noise}
    gate: 6
wires:
  - inputs -> filter
outputs:
  soc: filter.soc
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Voltage, signals: [voltage, filter.predicted]}
  - {title: Particles that count, signals: [filter.effective]}
