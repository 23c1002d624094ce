tests:
  - name: the tenth receiver alerts, and the eleventh does not
    edges:
      - {src: pot, dst: p1, time: 1h, amount: 1000}
      - {src: pot, dst: p2, time: 2h, amount: 1050}
      - {src: pot, dst: p3, time: 3h, amount: 1100}
      - {src: pot, dst: p4, time: 4h, amount: 1150}
      - {src: pot, dst: p5, time: 5h, amount: 1200}
      - {src: pot, dst: p6, time: 6h, amount: 1250}
      - {src: pot, dst: p7, time: 7h, amount: 1300}
      - {src: pot, dst: p8, time: 8h, amount: 1350}
      - {src: pot, dst: p9, time: 9h, amount: 1400}
      - {src: pot, dst: p10, time: 10h, amount: 1450}
      - {src: pot, dst: p11, time: 11h, amount: 1500}
    alerts:
      - rule: fan-out
        key: {distributor: pot}
        values: {count(receiver): 10}
        at: 10h

  - name: the first payment is a day old when the tenth is made
    edges:
      - {src: pot, dst: p1, time: 1h, amount: 1000}
      - {src: pot, dst: p2, time: 2h, amount: 1050}
      - {src: pot, dst: p3, time: 3h, amount: 1100}
      - {src: pot, dst: p4, time: 4h, amount: 1150}
      - {src: pot, dst: p5, time: 5h, amount: 1200}
      - {src: pot, dst: p6, time: 6h, amount: 1250}
      - {src: pot, dst: p7, time: 7h, amount: 1300}
      - {src: pot, dst: p8, time: 8h, amount: 1350}
      - {src: pot, dst: p9, time: 9h, amount: 1400}
      - {src: pot, dst: p10, time: 25h, amount: 1500}
    alerts: []
