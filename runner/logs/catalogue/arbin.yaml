# Text and Excel exports of Arbin's MITS Pro.
format: 1
title: Arbin
recognise:
  - headers: [Data Point, Test Time]
  - headers: [Date Time, Test Time, Step Index, Cycle Index]
usual_units: {current: A, time: s}
usual_sign: charge-positive
cycler: true
