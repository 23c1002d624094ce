tests:
  - name: an asset is sold and bought back on one day
    edges:
      - {src: t1, dst: t2, time: 2026-03-02, asset: X, price: 100}
      - {src: t2, dst: t1, time: 2026-03-02, asset: X, price: 100.5}
      - {src: t2, dst: t1, time: 2026-03-03, asset: Y, price: 100}
    alerts:
      - {rule: wash-trade, edges: [1, 2]}
