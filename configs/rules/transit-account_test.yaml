tests:
  - name: two in and two out
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: s1, dst: m, time: 100d, amount: 500}
      - {src: s2, dst: m, time: 103d, amount: 400}
      - {src: m, dst: r1, time: 110d, amount: 450}
      - {src: m, dst: r2, time: 115d, amount: 430}
    alerts:
      - {rule: transit-account, key: {mule: m}, edges: [2, 3, 4, 5]}

  - name: the account has other business
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: m, dst: shop, time: 80d, amount: 15}
      - {src: firm, dst: m, time: 81d, amount: 90}
      - {src: s1, dst: m, time: 100d, amount: 500}
      - {src: s2, dst: m, time: 103d, amount: 400}
      - {src: m, dst: r1, time: 110d, amount: 450}
      - {src: m, dst: r2, time: 115d, amount: 430}
    alerts: []
