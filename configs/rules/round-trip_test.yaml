tests:
  - name: the money comes back through two accounts
    edges:
      - {src: home, dst: m1, time: 0s, amount: 8000}
      - {src: m1, dst: m2, time: 1h, amount: 7800}
      - {src: m2, dst: home, time: 2h, amount: 7500}
    alerts:
      - rule: round-trip
        key: {origin: home}
        edges: [1, 2, 3]

  - name: one account keeps more than a tenth
    edges:
      - {src: home, dst: m1, time: 0s, amount: 8000}
      - {src: m1, dst: m2, time: 1h, amount: 7199.99}
      - {src: m2, dst: home, time: 2h, amount: 7100}
    alerts: []

  - name: the money comes back a day later
    edges:
      - {src: home, dst: m1, time: 0s, amount: 8000}
      - {src: m1, dst: m2, time: 1h, amount: 7800}
      - {src: m2, dst: home, time: 24h, amount: 7500}
    alerts: []

  - name: a refund is no round trip
    edges:
      - {src: home, dst: shop, time: 0s, amount: 8000}
      - {src: shop, dst: home, time: 1h, amount: 8000}
    alerts: []
