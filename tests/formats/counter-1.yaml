format: 1
parameters: {soc0: 0.5}
inputs: [current]
blocks:
  counter: {type: coulomb_counter, capacity: $cell.capacity, soc0: $soc0}
wires:
  - current -> counter.current
outputs: {soc: counter.soc}
