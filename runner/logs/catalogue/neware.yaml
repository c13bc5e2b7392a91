# Exports of Neware's BTS, in English or Chinese. Their plain 'Time' starts again with each step.
format: 1
title: Neware
recognise:
  - headers: [DataPoint, Cumulative Time]
  - headers: [DataPoint, Total Time]
  - headers: [DataPoint, Step Type]
  - headers: [Step Type, Total Time]
  - headers: [Record Index]
  - headers: [Record ID]
  - headers: [时间, 总时间]
  - headers: [记录序号, 相对时间]
  - preamble: '\Aneware'
columns:
  time: [Total Time, Cumulative Time, Test Time, 总时间, auto]
  step_time: [Time, Relative Time, Step Time, 时间, 相对时间, auto]
usual_units: {current: A}
usual_sign: charge-positive
cycler: true
