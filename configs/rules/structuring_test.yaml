tests:
  - name: three payments stay just under the threshold
    edges:
      - {src: smurf, dst: r1, time: 0s, amount: 9500}
      - {src: smurf, dst: r2, time: 1d, amount: 9999.99}
      - {src: smurf, dst: r1, time: 2d, amount: 9000}
    alerts:
      - rule: structuring
        key: {payer: smurf}
        values: {count(payment): 3}

  - name: one payment is at the threshold
    edges:
      - {src: smurf, dst: r1, time: 0s, amount: 9500}
      - {src: smurf, dst: r2, time: 1d, amount: 10000}
      - {src: smurf, dst: r1, time: 2d, amount: 9000}
    alerts: []
