tests:
  - name: five strangers in two days
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: m, dst: s1, time: 40d, amount: 150}
      - {src: m, dst: s2, time: 40d, amount: 300}
      - {src: m, dst: s3, time: 41d, amount: 450}
      - {src: m, dst: s4, time: 41d, amount: 600}
      - {src: m, dst: s5, time: 41d, amount: 750}
    alerts:
      - {rule: fan-out-to-strangers, key: {distributor: m}, edges: [2, 3, 4, 5, 6]}

  - name: one of them is known, from a payment the other way
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: s1, dst: m, time: 1d, amount: 20}
      - {src: m, dst: s1, time: 40d, amount: 150}
      - {src: m, dst: s2, time: 40d, amount: 300}
      - {src: m, dst: s3, time: 41d, amount: 450}
      - {src: m, dst: s4, time: 41d, amount: 600}
      - {src: m, dst: s5, time: 41d, amount: 750}
    alerts: []

  - name: the account already deals with many
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: m, dst: k1, time: 9d, amount: 20}
      - {src: m, dst: k2, time: 9d, amount: 20}
      - {src: m, dst: k3, time: 9d, amount: 20}
      - {src: m, dst: k4, time: 9d, amount: 20}
      - {src: m, dst: k5, time: 9d, amount: 20}
      - {src: m, dst: k6, time: 9d, amount: 20}
      - {src: m, dst: k7, time: 9d, amount: 20}
      - {src: m, dst: k8, time: 9d, amount: 20}
      - {src: m, dst: k9, time: 9d, amount: 20}
      - {src: m, dst: k10, time: 9d, amount: 20}
      - {src: m, dst: k11, time: 9d, amount: 20}
      - {src: m, dst: s1, time: 40d, amount: 150}
      - {src: m, dst: s2, time: 40d, amount: 300}
      - {src: m, dst: s3, time: 41d, amount: 450}
      - {src: m, dst: s4, time: 41d, amount: 600}
      - {src: m, dst: s5, time: 41d, amount: 750}
    alerts: []

  - name: the histories are still warming up
    edges:
      - {src: m, dst: s1, time: 40d, amount: 150}
      - {src: m, dst: s2, time: 40d, amount: 300}
      - {src: m, dst: s3, time: 41d, amount: 450}
      - {src: m, dst: s4, time: 41d, amount: 600}
      - {src: m, dst: s5, time: 41d, amount: 750}
    alerts: []
