tests:
  - name: three hops, two of them on one day
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: b, time: 40d, amount: 800}
      - {src: b, dst: c, time: 40d, amount: 780}
      - {src: c, dst: d, time: 49d, amount: 760}
    alerts:
      - {rule: relay-among-strangers, key: {origin: a}, edges: [2, 3, 4]}

  - name: two of the accounts have dealt before
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: c, dst: b, time: 1d, amount: 15}
      - {src: a, dst: b, time: 40d, amount: 800}
      - {src: b, dst: c, time: 40d, amount: 780}
      - {src: c, dst: d, time: 49d, amount: 760}
    alerts: []

  - name: an account keeps too much
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: b, time: 40d, amount: 800}
      - {src: b, dst: c, time: 40d, amount: 780}
      - {src: c, dst: d, time: 49d, amount: 700}
    alerts: []
