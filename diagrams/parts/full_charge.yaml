# A cell that stays at the charger's voltage with little current is full, except for the charge that the taper would still add.
format: 1
release: 0.3.0
title: End of a full charge
parameters:
  end_rate: {value: 0.08, min: 0, doc: "The current, in C, below which a charge is nearly over"}
  full_voltage: {value: $cell.full_voltage, unit: V}
  tolerance: {value: 0.012, unit: V, min: 0, doc: How far below full_voltage the reading may be}
  duration: {value: 120, unit: s, min: 0, doc: How long the current and the voltage must both stay there}
inputs: {current: A, voltage: V, offset: "1"}
blocks:
  last_offset: delay
  taper:
    type: expression
    outputs: {ending: "1", soc: "1"}
    formula:
      - rate = current / nominal($cell.capacity) - offset
      - ending = voltage > $full_voltage - $tolerance and abs(rate) < $end_rate
      - soc = 1 + min(rate * $cell.taper_time / 3600, 0)
  timer: {type: timer, duration: $duration}
wires:
  - inputs -> taper
  - offset -> last_offset -> taper.offset
  - taper.ending -> timer
outputs:
  full: timer.done
  soc: taper.soc
