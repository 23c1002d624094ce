tests:
  - name: the money leaves in three minutes, and a second lot adds no alert
    edges:
      - {src: victim, dst: m1, time: 0s, amount: 25000}
      - {src: m1, dst: exit, time: 3m, amount: 24500}
      - {src: victim, dst: m1, time: 1h, amount: 12000}
      - {src: m1, dst: exit, time: 1h2m, amount: 12000}
    alerts:
      - rule: pass-through
        key: {mule: m1}
        edges: [1, 2]

  - name: the money stays for ten minutes
    edges:
      - {src: victim, dst: m1, time: 0s, amount: 25000}
      - {src: m1, dst: exit, time: 10m, amount: 24500}
    alerts: []

  - name: more than a twentieth stays behind
    edges:
      - {src: victim, dst: m1, time: 0s, amount: 25000}
      - {src: m1, dst: exit, time: 3m, amount: 23749.99}
    alerts: []

  - name: a small sum does not hide a large one, but a large one hides a small one
    edges:
      - {src: a, dst: m, time: 0s, amount: 10000}
      - {src: m, dst: b, time: 1m, amount: 9900}
      - {src: a, dst: m, time: 1h, amount: 2000000}
      - {src: m, dst: b, time: 61m, amount: 1990000}
      - {src: a, dst: m, time: 2h, amount: 200000}
      - {src: m, dst: b, time: 121m, amount: 199000}
    alerts:
      - {rule: pass-through, edges: [1, 2]}
      - {rule: pass-through, edges: [3, 4]}
