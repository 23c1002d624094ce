tests:
  - name: four hops each take a cut
    edges:
      - {src: start, dst: m1, time: 0s, amount: 20000}
      - {src: m1, dst: m2, time: 1h, amount: 19400}
      - {src: m2, dst: m3, time: 2h, amount: 18900}
      - {src: m3, dst: finish, time: 3h, amount: 18000}
    alerts:
      - rule: layering-chain
        nodes: {origin: start, end: finish}
        edges: [1, 2, 3, 4]

  - name: the amount grows on the way
    edges:
      - {src: start, dst: m1, time: 0s, amount: 20000}
      - {src: m1, dst: m2, time: 1h, amount: 19400}
      - {src: m2, dst: m3, time: 2h, amount: 19500}
      - {src: m3, dst: finish, time: 3h, amount: 18000}
    alerts: []

  - name: the chain stops at three hops
    edges:
      - {src: start, dst: m1, time: 0s, amount: 20000}
      - {src: m1, dst: m2, time: 1h, amount: 19400}
      - {src: m2, dst: finish, time: 2h, amount: 18900}
    alerts: []
