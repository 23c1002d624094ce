tests:
  - name: a ring is paid out of order, and alerts once
    edges:
      - {src: m2, dst: m3, time: 0s, amount: 7000}
      - {src: m4, dst: m1, time: 5h, amount: 7100}
      - {src: m1, dst: m2, time: 1d, amount: 6900}
      - {src: m3, dst: m4, time: 2d, amount: 7000}
    alerts:
      - rule: unordered-cycle
        edges: [1, 2, 3, 4]

  - name: the amounts are more than a tenth apart
    edges:
      - {src: m2, dst: m3, time: 0s, amount: 7000}
      - {src: m4, dst: m1, time: 5h, amount: 7100}
      - {src: m1, dst: m2, time: 1d, amount: 6389.99}
      - {src: m3, dst: m4, time: 2d, amount: 7000}
    alerts: []

  - name: one payment points against the ring
    edges:
      - {src: m2, dst: m3, time: 0s, amount: 7000}
      - {src: m4, dst: m1, time: 5h, amount: 7100}
      - {src: m1, dst: m2, time: 1d, amount: 6900}
      - {src: m4, dst: m3, time: 2d, amount: 7000}
    alerts: []
