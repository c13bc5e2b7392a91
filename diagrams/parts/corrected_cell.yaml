# The cell of `parts/two_rc` for an observer, whose correction is added to the counted SOC.
format: 1
release: 0.3.0
title: Two-RC cell with a corrected SOC
parameters:
  soc0: 1.0
inputs: {current: A, temperature: °C, correction: "1"}
blocks:
  counter:
    type: expression
    states: {count: $soc0}
    outputs: {soc: "1"}
    formula:
      - stored = where(current < 0, $cell.charge_efficiency(temperature=temperature), 1) * current
      - soc = clip(count - stored * dt / (3600 * $cell.capacity(temperature=temperature)) + correction, 0, 1)
      - count = soc - correction
  ocv: {type: ocv, curve: $cell.two_rc.ocv}
  r0: {type: series_resistance, resistance: $cell.two_rc.r0}
  rc1: {type: rc_network, resistance: $cell.two_rc.r1, time_constant: $cell.two_rc.tau1}
  rc2: {type: rc_network, resistance: $cell.two_rc.r2, time_constant: $cell.two_rc.tau2}
  terminal: {type: sum, signs: "+---"}
buses:
  conditions: [current, temperature, counter.soc]
wires:
  - inputs -> counter
  - conditions -> ocv, r0, rc1, rc2
  - ocv.voltage -> terminal.a
  - r0.voltage -> terminal.b
  - rc1.voltage -> terminal.c
  - rc2.voltage -> terminal.d
outputs:
  voltage: terminal.output
  soc: counter.soc
