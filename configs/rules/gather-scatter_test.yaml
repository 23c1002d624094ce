tests:
  - name: four fifths of what came in goes out
    edges:
      - {src: s1, dst: pot, time: 0s, amount: 3000}
      - {src: s2, dst: pot, time: 1h, amount: 3000}
      - {src: s3, dst: pot, time: 2h, amount: 3000}
      - {src: s4, dst: pot, time: 3h, amount: 3000}
      - {src: pot, dst: r1, time: 4h, amount: 2400}
      - {src: pot, dst: r2, time: 5h, amount: 2400}
      - {src: pot, dst: r3, time: 6h, amount: 2400}
      - {src: pot, dst: r4, time: 7h, amount: 2400}
    alerts:
      - rule: gather-scatter
        key: {hub: pot}
        edges: [1, 2, 3, 4, 5, 6, 7, 8]

  - name: a cent less goes out
    edges:
      - {src: s1, dst: pot, time: 0s, amount: 3000}
      - {src: s2, dst: pot, time: 1h, amount: 3000}
      - {src: s3, dst: pot, time: 2h, amount: 3000}
      - {src: s4, dst: pot, time: 3h, amount: 3000}
      - {src: pot, dst: r1, time: 4h, amount: 2400}
      - {src: pot, dst: r2, time: 5h, amount: 2400}
      - {src: pot, dst: r3, time: 6h, amount: 2400}
      - {src: pot, dst: r4, time: 7h, amount: 2399.99}
    alerts: []
