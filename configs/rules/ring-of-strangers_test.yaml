tests:
  - name: a ring of four, out of order
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: c, dst: d, time: 100d, amount: 300}
      - {src: a, dst: b, time: 104d, amount: 700}
      - {src: d, dst: a, time: 110d, amount: 150}
      - {src: b, dst: c, time: 120d, amount: 420}
    alerts:
      - {rule: ring-of-strangers, edges: [2, 3, 4, 5]}

  - name: two of the accounts have dealt before
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: b, time: 1d, amount: 15}
      - {src: c, dst: d, time: 100d, amount: 300}
      - {src: a, dst: b, time: 104d, amount: 700}
      - {src: d, dst: a, time: 110d, amount: 150}
      - {src: b, dst: c, time: 120d, amount: 420}
    alerts: []
