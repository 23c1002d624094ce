tests:
  - name: only one of two returns is refunded
    edges:
      - {src: ann, dst: shop, time: 0d, kind: return, order: A1}
      - {src: ann, dst: shop, time: 1d, kind: return, order: A2}
      - {src: shop, dst: ann, time: 5d, kind: refund, order: A1}
      - {src: bob, dst: shop, time: 15d, kind: purchase}
    alerts:
      - {rule: refund-never-came, edges: [2]}

  - name: the two weeks are not over
    edges:
      - {src: ann, dst: shop, time: 0d, kind: return, order: A1}
      - {src: bob, dst: shop, time: 13d, kind: purchase}
    alerts: []
