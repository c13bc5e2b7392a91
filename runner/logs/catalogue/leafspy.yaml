# LeafSpy Pro's log of a Nissan Leaf or e-NV200. Each CP is a pair of cells in parallel.
format: 1
title: LeafSpy
recognise:
  - headers: [Gids, Pack Volts, Pack Amps]
columns:
  date: [epoch time, Date/Time]  # A spreadsheet drops the seconds of Date/Time.
  current: Pack Amps
  voltage: Pack Volts
  soc: [SOC]
  cell_voltage: ['CP#']
  max_cell_voltage: [Max CP mV]
  min_cell_voltage: [Min CP mV]
  cell_temperature: ['Pack T# C']
guess_columns: false
units: {current: A, voltage: V, cell_voltage: mV, soc: 0.0001%}
no_reading: {current: [511.5, -511.5], voltage: [511.5, -511.5]}  # No Leaf has such values.
magnitudes: [cell_voltage]  # A minus marks a pair that is being balanced.
usual_sign: discharge-positive
