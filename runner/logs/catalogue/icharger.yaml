# What Junsi's iCharger Duo, X, S and DX write to their memory card. Field 10 is the charger's own temperature.
format: 1
title: iCharger
recognise:
  - line: '^\W?\$\d(\W+\d+){4}\W+\d+\W+\d{4,5}(\W+\d+){6}'
header_rows: 0
keep_lines: '^\W?\$\d\W+\d\d?\W'  # Lines of type 128 hold resistances.
columns:
  battery: 1  # The charger's channel.
  time: 3
  current: 6
  voltage: 8
  counter: 9
  temperature: 11
  cell_voltage: '12:-2'  # Models differ in their number of cells, and the last field is a checksum.
guess_columns: false
units: {time: ms, current: 10mA, voltage: mV, counter: mAh, temperature: 0.1degC, cell_voltage: mV}
no_reading: {temperature: [0], cell_voltage: [0]}
sign: charge-positive
cycler: true
