tests:
  - name: five strangers in two days
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: s1, dst: m, time: 40d, amount: 150}
      - {src: s2, dst: m, time: 40d, amount: 300}
      - {src: s3, dst: m, time: 41d, amount: 450}
      - {src: s4, dst: m, time: 41d, amount: 600}
      - {src: s5, dst: m, time: 41d, amount: 750}
    alerts:
      - {rule: fan-in-from-strangers, key: {collector: m}, edges: [2, 3, 4, 5, 6]}

  - name: one of them is known, from a payment the other way
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: m, dst: s1, time: 1d, amount: 20}
      - {src: s1, dst: m, time: 40d, amount: 150}
      - {src: s2, dst: m, time: 40d, amount: 300}
      - {src: s3, dst: m, time: 41d, amount: 450}
      - {src: s4, dst: m, time: 41d, amount: 600}
      - {src: s5, dst: m, time: 41d, amount: 750}
    alerts: []

  - name: the account already deals with many
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: k1, dst: m, time: 9d, amount: 20}
      - {src: k2, dst: m, time: 9d, amount: 20}
      - {src: k3, dst: m, time: 9d, amount: 20}
      - {src: k4, dst: m, time: 9d, amount: 20}
      - {src: k5, dst: m, time: 9d, amount: 20}
      - {src: k6, dst: m, time: 9d, amount: 20}
      - {src: k7, dst: m, time: 9d, amount: 20}
      - {src: k8, dst: m, time: 9d, amount: 20}
      - {src: k9, dst: m, time: 9d, amount: 20}
      - {src: k10, dst: m, time: 9d, amount: 20}
      - {src: k11, dst: m, time: 9d, amount: 20}
      - {src: s1, dst: m, time: 40d, amount: 150}
      - {src: s2, dst: m, time: 40d, amount: 300}
      - {src: s3, dst: m, time: 41d, amount: 450}
      - {src: s4, dst: m, time: 41d, amount: 600}
      - {src: s5, dst: m, time: 41d, amount: 750}
    alerts: []

  - name: the histories are still warming up
    edges:
      - {src: s1, dst: m, time: 40d, amount: 150}
      - {src: s2, dst: m, time: 40d, amount: 300}
      - {src: s3, dst: m, time: 41d, amount: 450}
      - {src: s4, dst: m, time: 41d, amount: 600}
      - {src: s5, dst: m, time: 41d, amount: 750}
    alerts: []
