# The cell of ekf_bp_fusion. Its SOC is relative to the usable capacity, which comes by wire.
format: 1
release: 0.1.0
title: Two-RC cell that counts against its usable capacity
parameters:
  soc0: 1.0
inputs: {current: A, temperature: °C, capacity: Ah, share: "1"}
blocks:
  counter: {type: coulomb_counter, charge_efficiency: $cell.charge_efficiency, soc0: $soc0, soc_min: -1}
  rated: {type: expression, formula: 1 - (1 - soc) * share}  # The cell's tables are over rated SOC.
  ocv: {type: ocv, curve: $cell.ocv}
  r0: {type: series_resistance, resistance: $cell.r0}
  rc1: {type: rc_network, resistance: $cell.r1, time_constant: $cell.tau1}
  rc2: {type: rc_network, resistance: $cell.r2, time_constant: $cell.tau2}
  terminal: {type: sum, signs: "+---"}
wires:
  - current -> counter.current, r0.current, rc1.current, rc2.current
  - temperature -> counter.temperature, ocv.temperature, r0.temperature, rc1.temperature, rc2.temperature
  - capacity -> counter.capacity
  - share -> rated.share
  - counter.soc -> rated.soc
  - rated -> ocv.soc, r0.soc, rc1.soc, rc2.soc
  - ocv.voltage -> terminal.a
  - r0.voltage -> terminal.b
  - rc1.voltage -> terminal.c
  - rc2.voltage -> terminal.d
outputs:
  voltage: terminal.output
  soc: counter.soc
