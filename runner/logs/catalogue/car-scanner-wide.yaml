# Car Scanner's export with a column for each signal. A row has only what was read at its time.
format: 1
title: Car Scanner
recognise:
  - line: '^\W?time\W?[,;\t].*(\[[\w./]*BMS[\w./]*\]|OBD Module Voltage|Longtitude)'
sparse: true
columns:
  time: time
  current: ['[BMS] HV Battery Current', '[BMS] Battery Current', '*HV Battery Current',
    '*DC Battery Current', '*Battery Pack Current', '*Hybrid*Battery Current', Battery Current]
  voltage: ['[BMS] HV Battery Voltage', '[BMS] Battery DC Voltage', '[BMS] Battery Voltage',
    '*HV Battery Voltage', '*DC Battery Voltage', '*Battery DC Voltage', '*Battery Pack Voltage',
    '*Hybrid*Battery Voltage']
  soc: ['[BMS] HV State of charge', '*State of Charge BMS', '[BMS] State of Charge', '[BMS] SoC']
  temperature: ['*HV Battery Temperature', '[BMS] Battery Temperature']
  cell_temperature: ['*Battery Temperature Sensor #', '[BMS] Battery Pack B#', '*Battery Module # Temperature']
  max_cell_temperature: ['*Battery Max Temperature', '[BMS] Max Module Temperature']
  min_cell_temperature: ['*Battery Min Temperature', '[BMS] Min Module Temperature']
  cell_voltage: ['*Cell Voltage #', '*Cell # Voltage']
  max_cell_voltage: ['*Max Cell Voltage', '*Maximum Cell Voltage']
  min_cell_voltage: ['*Min Cell Voltage', '*Minimum Cell Voltage']
guess_columns: false
