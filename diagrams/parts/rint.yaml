format: 1
title: Cell with a series resistance
parameters:
  soc0: 1.0
inputs: [current, temperature]
blocks:
  counter: {type: coulomb_counter, capacity: $cell.capacity, soc0: $soc0}
  ocv: {type: ocv, curve: $cell.ocv}
  r0: {type: series_resistance, resistance: $cell.r0}
  terminal: {type: sum, signs: "+-"}
wires:
  - current -> counter.current, r0.current
  - temperature -> counter.temperature, ocv.temperature, r0.temperature
  - counter.soc -> ocv.soc, r0.soc
  - ocv.voltage -> terminal.a
  - r0.voltage -> terminal.b
outputs:
  voltage: terminal.output
  soc: counter.soc
