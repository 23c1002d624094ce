tests:
  - name: euros come in and yen go out
    edges:
      - {src: a, dst: b, time: 0m, amount: 10000, currency: EUR}
      - {src: b, dst: c, time: 20m, amount: 1550000, currency: jpy}
    alerts:
      - {rule: pass-through-any-currency, attrs: {usd: 10385}}

  - name: the same figures in yen are small change
    edges:
      - {src: a, dst: b, time: 0m, amount: 10000, currency: JPY}
      - {src: b, dst: c, time: 20m, amount: 9900, currency: JPY}
    alerts: []

  - name: a missing rate does not pass in silence
    edges:
      - {src: a, dst: b, time: 0m, amount: 10000, currency: CHF}
    alerts:
      - {rule: currency-without-a-rate}
