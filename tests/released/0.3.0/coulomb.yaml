# This is exact from a known start with a perfect sensor. It never corrects a wrong start or an offset.
format: 1
release: 0.3.0
title: Coulomb counter
parameters:
  soc0: 1.0
inputs: [current]
blocks:
  counter:
    type: coulomb_counter
    capacity: nominal($cell.capacity)
    charge_efficiency: nominal($cell.charge_efficiency)  # both at 25 °C, as this diagram reads no temperature
    soc0: $soc0
wires:
  - current -> counter.current
outputs:
  soc: counter.soc
scopes:
  - {title: State of charge, signals: [soc, reference]}
  - {title: Current, signals: [current]}
