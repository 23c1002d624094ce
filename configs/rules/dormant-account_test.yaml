tests:
  - name: silent for ninety days
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: shop, time: 1d, amount: 20}
      - {src: a, dst: b, time: 91d, amount: 900}
    alerts:
      - {rule: dormant-account, edges: [3], attrs: {src_idle_days: 90}}

  - name: it was paid in the meantime
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: shop, time: 1d, amount: 20}
      - {src: c, dst: a, time: 50d, amount: 20}
      - {src: a, dst: b, time: 91d, amount: 900}
    alerts: []

  - name: it pays someone that it knows
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: b, time: 1d, amount: 20}
      - {src: a, dst: b, time: 91d, amount: 900}
    alerts: []

  - name: it is new
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: b, time: 91d, amount: 900}
    alerts: []
