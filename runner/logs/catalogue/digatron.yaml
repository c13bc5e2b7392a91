# Exports of Digatron's Battery Manager, as text or as MATLAB files.
format: 1
title: Digatron
recognise:
  - headers: [Prog Time]
  - headers: [TimeStamp, Ah, Wh, Battery Temp]
  - headers: [Program Duration, Step Duration]
usual_units: {current: A, time: s}
usual_sign: charge-positive
cycler: true
