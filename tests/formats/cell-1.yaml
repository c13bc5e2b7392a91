# An invented cell, written by hand.
format: 1
capacity: 2                   # Ah
ocv:
  soc: [0, 1]
  values: [3.2, 4.2]
r0: 0.03
r1: 0.02
c1: 1000
