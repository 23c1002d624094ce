tests:
  - name: two payers share three receivers, and alert once
    edges:
      - {src: p1, dst: r1, time: 0s, amount: 4000}
      - {src: p2, dst: r1, time: 10m, amount: 3000}
      - {src: p2, dst: r2, time: 20m, amount: 3000}
      - {src: p1, dst: r2, time: 30m, amount: 4000}
      - {src: p1, dst: r3, time: 40m, amount: 4000}
      - {src: p2, dst: r3, time: 50m, amount: 3000}
    alerts:
      - rule: bipartite
        key: {payer: p1, partner: p2}
        edges: [1, 2, 3, 4, 5, 6]

  - name: they share only two
    edges:
      - {src: p1, dst: r1, time: 0s, amount: 4000}
      - {src: p2, dst: r1, time: 10m, amount: 3000}
      - {src: p2, dst: r2, time: 20m, amount: 3000}
      - {src: p1, dst: r2, time: 30m, amount: 4000}
      - {src: p1, dst: r3, time: 40m, amount: 4000}
      - {src: p2, dst: r4, time: 50m, amount: 3000}
    alerts: []

  - name: the sums are equal, and then one is ahead
    edges:
      - {src: p1, dst: r1, time: 0s, amount: 3000}
      - {src: p2, dst: r1, time: 10m, amount: 3000}
      - {src: p2, dst: r2, time: 20m, amount: 3000}
      - {src: p1, dst: r2, time: 30m, amount: 3000}
      - {src: p1, dst: r3, time: 40m, amount: 3000}
      - {src: p2, dst: r3, time: 50m, amount: 3000}
      - {src: p2, dst: r1, time: 1h, amount: 3000}
    alerts:
      - {rule: bipartite, key: {payer: p1, partner: p2}}
