# A block for each element, a scope against a signal, and boxes that were placed by hand.
format: 1
time: {dt: 1, duration: 3}
blocks:
  level: {type: constant, value: 2}
  copies: {type: gain, for_each: 3, gain: [1, 2, 3]}
  all: reduce
wires:
  - level -> copies -> all
outputs: {each: copies.output, most: all.max}
scopes:
  - {title: One against the other, signals: [most], against: level.output}
layout:
  level: [16, 120]
  copies: [192, 112]
  output-most: [560, 136]
