# Car Scanner's export with a row for each reading. The signals' names and the sign depend on the car.
format: 1
title: Car Scanner
recognise:
  - headers: [SECONDS, PID, VALUE, UNITS]
readings: {time: SECONDS, name: PID, value: VALUE, unit: UNITS}
columns:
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
units: {time: s}
