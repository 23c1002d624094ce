tests:
  - name: two go-betweens
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: m1, time: 40d, amount: 500}
      - {src: a, dst: m2, time: 43d, amount: 300}
      - {src: m1, dst: b, time: 50d, amount: 450}
      - {src: m2, dst: b, time: 60d, amount: 280}
    alerts:
      - {rule: split-among-strangers, key: {origin: a, target: b}, edges: [2, 3, 4, 5]}

  - name: one of them has paid the target before
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: m2, dst: b, time: 1d, amount: 280}
      - {src: a, dst: m1, time: 40d, amount: 500}
      - {src: a, dst: m2, time: 43d, amount: 300}
      - {src: m1, dst: b, time: 50d, amount: 450}
      - {src: m2, dst: b, time: 60d, amount: 280}
    alerts: []

  - name: more comes out than went in
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: m1, time: 40d, amount: 500}
      - {src: a, dst: m2, time: 43d, amount: 300}
      - {src: m1, dst: b, time: 50d, amount: 900}
      - {src: m2, dst: b, time: 60d, amount: 280}
    alerts: []
