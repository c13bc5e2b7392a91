# The map is measured at steady rates, by the temperature of the chamber. So it is read at the mean rate of the last ten
# minutes, and at the temperature of the last rest, unless the cell is colder now: under load it heats itself.
format: 1
release: 0.3.0
title: Usable capacity at the present rate and ambient temperature
parameters:
  rest_rate: {value: 0.1, min: 0, doc: "The mean current, in C, below which the cell hardly heats itself"}
inputs: {current: A, temperature: °C}
blocks:
  one: {type: constant, value: 1}
  recent: {type: low_pass, time_constant: 600}
  weight: {type: low_pass, time_constant: 600}  # Below 1 soon after switch-on.
  rate: {type: expression, formula: "where(weight > 0, recent / max(weight, 1e-9), current)", unit: A}
  size: {type: expression, formula: abs(rate), unit: A}
  resting: {type: compare, relation: "<", threshold: $rest_rate * nominal($cell.capacity)}
  at_rest: hold
  ambient: {type: expression, formula: "min(at_rest, now)", unit: °C}
  map: {type: usable_capacity, table: $cell.usable_capacity, rated: nominal($cell.capacity)}
wires:
  - current -> recent, rate.current
  - recent -> rate.recent
  - one -> weight -> rate.weight
  - rate -> size, map.current
  - size -> resting -> at_rest.enable
  - temperature -> at_rest.input, at_rest.initial, ambient.now
  - at_rest -> ambient.at_rest
  - ambient -> map.temperature
outputs:
  capacity: map.capacity
  share: map.share
