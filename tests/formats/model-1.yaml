format: 1
title: Cell with one RC pair
parameters:
  soc0: 1
inputs: [current, temperature]
blocks:
  counter: {type: coulomb_counter, capacity: $cell.capacity, soc0: $soc0}
  ocv: {type: ocv, curve: $cell.ocv}
  r0: {type: series_resistance, resistance: $cell.r0}
  rc1: {type: rc_network, resistance: $cell.r1, time_constant: $cell.tau1}
  terminal: {type: sum, signs: "+--"}
wires:
  - current -> counter.current, r0.current, rc1.current
  - temperature -> ocv.temperature, r0.temperature, rc1.temperature
  - counter.soc -> ocv.soc
  - ocv.voltage -> terminal.a
  - r0.voltage -> terminal.b
  - rc1.voltage -> terminal.c
outputs:
  voltage: terminal.output
  soc: counter.soc
