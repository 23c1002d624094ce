tests:
  - name: a route is new to each user who takes it
    edges:
      - {src: a, dst: b, time: 0d, user: bob, result: success}
      - {src: a, dst: b, time: 8d, user: ann, result: success}
      - {src: b, dst: c, time: 8d10m, user: ann, result: success}
      - {src: c, dst: d, time: 8d20m, user: root, result: success}
    alerts:
      - {rule: lateral-movement, key: {foothold: a}, edges: [2, 3, 4]}

  - name: one step is the user's habit
    edges:
      - {src: a, dst: b, time: 0d, user: ann, result: success}
      - {src: a, dst: b, time: 8d, user: ann, result: success}
      - {src: b, dst: c, time: 8d10m, user: ann, result: success}
      - {src: c, dst: d, time: 8d20m, user: root, result: success}
    alerts: []
