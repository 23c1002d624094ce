tests:
  - name: two layers are fully joined
    edges:
      - {src: s1, dst: m1, time: 0s, amount: 5000}
      - {src: s2, dst: m2, time: 10m, amount: 5000}
      - {src: s1, dst: m2, time: 20m, amount: 5000}
      - {src: s2, dst: m1, time: 30m, amount: 5000}
      - {src: m2, dst: t1, time: 2h, amount: 4800}
      - {src: m1, dst: t2, time: 3h, amount: 4800}
      - {src: m1, dst: t1, time: 4h, amount: 4800}
      - {src: m2, dst: t2, time: 5h, amount: 4800}
    alerts:
      - rule: stack
        key: {m: m1}
        edges: [1, 2, 3, 4, 5, 6, 7, 8]

  - name: a mule pays before it has been paid twice
    edges:
      - {src: s1, dst: m1, time: 0s, amount: 5000}
      - {src: s2, dst: m2, time: 10m, amount: 5000}
      - {src: s1, dst: m2, time: 20m, amount: 5000}
      - {src: m2, dst: t1, time: 2h, amount: 4800}
      - {src: m1, dst: t2, time: 3h, amount: 4800}
      - {src: s2, dst: m1, time: 3h30m, amount: 5000}
      - {src: m1, dst: t1, time: 4h, amount: 4800}
      - {src: m2, dst: t2, time: 5h, amount: 4800}
    alerts: []
