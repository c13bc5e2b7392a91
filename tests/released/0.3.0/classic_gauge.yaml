# The classic gauge: count the charge, and read the SOC from the OCV once the cell has rested.
# It cannot tell the hysteresis branch, so on LFP use `recommended`.
format: 1
release: 0.3.0
title: Coulomb counter with a reset at rest
parameters:
  soc0: {value: 0.5, doc: The SOC until the first rest}
  rest_rate: {value: 0.04, min: 0, doc: "The current, in C, below which the cell rests"}
  rest_time: {value: 1800, unit: s, min: 0, doc: How long the cell must rest. One that is idle at switch-on counts as rested}
inputs: [current, voltage, temperature]
blocks:
  idle: {type: expression, formula: abs(current) < $rest_rate * nominal($cell.capacity), unit: "1"}
  rested: {type: timer, duration: $rest_time, elapsed0: $rest_time}
  from_ocv: {type: inverse_ocv, curve: $cell.all_day.ocv}
  counter: {type: coulomb_counter, capacity: $cell.capacity, charge_efficiency: $cell.charge_efficiency, soc0: $soc0}
wires:
  - inputs -> counter, from_ocv
  - current -> idle -> rested
  - rested.done -> counter.reset
  - from_ocv -> counter.reset_to
outputs:
  soc: counter.soc
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Current, signals: [current]}
