# The download of Victron's VRM portal. Its header has a row of devices, one of signals and one of units.
format: 1
title: Victron VRM
recognise:
  - line: '[,;\t]\W?(Battery Monitor|System overview|Solar Charger|VE\.Bus System|Gateway) \[\d+\]\W?([,;\t]|$)'
header_rows: 3
columns:
  date: 1
  # With several monitors, the overview has the readings of the main one.
  current: ['Battery Monitor [#] Current', 'System overview [#] Current', 'System overview [#] Battery Current']
  voltage: ['Battery Monitor [#] Voltage', 'System overview [#] Voltage', 'System overview [#] Battery Voltage']
  soc: ['Battery Monitor [#] State of charge', 'System overview [#] Battery SOC']
  temperature: ['Battery Monitor [#] Battery temperature']
  max_cell_voltage: ['Battery Monitor [#] Maximum cell voltage']
  min_cell_voltage: ['Battery Monitor [#] Minimum cell voltage']
  max_cell_temperature: ['Battery Monitor [#] Maximum cell temperature']
  min_cell_temperature: ['Battery Monitor [#] Minimum cell temperature']
guess_columns: false
sign: charge-positive
