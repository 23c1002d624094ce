tests:
  - name: of two accounts that pay alike, only the unlisted one alerts
    edges:
      - {src: firm-2, dst: a, time: 1m, amount: 2000}
      - {src: firm-2, dst: b, time: 2m, amount: 2000}
      - {src: firm-2, dst: c, time: 3m, amount: 2000}
      - {src: acc-9, dst: a, time: 1m, amount: 2000}
      - {src: acc-9, dst: b, time: 2m, amount: 2000}
      - {src: acc-9, dst: c, time: 3m, amount: 2000}
    alerts:
      - {rule: fan-out-except-payroll, key: {distributor: acc-9}}
