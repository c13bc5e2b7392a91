# Exports of Bitrode's VisuaLCN, with or without their header.
format: 1
title: Bitrode
recognise:
  - headers: [Exclude, Cycle, Loop, Step Time]
  - headers: [Total Time, Loop Counter 1, Step Time]
  - line: '^\W?(No|Yes)(\W+\d[\d.]*){12}\W+(REST|CHRG|DCHG)\b'
header: [Exclude, Time(s), Cycle, Loop, Loop, Loop, Step, StepTime(s), Current(A), Voltage(V), Power(W),
  Capacity(Ah), Energy(Wh), Mode, Data]
usual_units: {current: A, voltage: V, time: s}
usual_sign: charge-positive
cycler: true
