tests:
  - name: the tenth sender alerts, and the eleventh does not
    edges:
      - {src: p1, dst: pot, time: 1h, amount: 1000}
      - {src: p2, dst: pot, time: 2h, amount: 1050}
      - {src: p3, dst: pot, time: 3h, amount: 1100}
      - {src: p4, dst: pot, time: 4h, amount: 1150}
      - {src: p5, dst: pot, time: 5h, amount: 1200}
      - {src: p6, dst: pot, time: 6h, amount: 1250}
      - {src: p7, dst: pot, time: 7h, amount: 1300}
      - {src: p8, dst: pot, time: 8h, amount: 1350}
      - {src: p9, dst: pot, time: 9h, amount: 1400}
      - {src: p10, dst: pot, time: 10h, amount: 1450}
      - {src: p11, dst: pot, time: 11h, amount: 1500}
    alerts:
      - rule: fan-in
        key: {collector: pot}
        values: {count(sender): 10}
        at: 10h

  - name: ten payments come from nine senders, and one more is too small
    edges:
      - {src: p1, dst: pot, time: 1h, amount: 1000}
      - {src: p2, dst: pot, time: 2h, amount: 1050}
      - {src: p3, dst: pot, time: 3h, amount: 1100}
      - {src: p4, dst: pot, time: 4h, amount: 1150}
      - {src: p5, dst: pot, time: 5h, amount: 1200}
      - {src: p6, dst: pot, time: 6h, amount: 1250}
      - {src: p7, dst: pot, time: 7h, amount: 1300}
      - {src: p8, dst: pot, time: 8h, amount: 1350}
      - {src: p9, dst: pot, time: 9h, amount: 1400}
      - {src: p1, dst: pot, time: 10h, amount: 1500}
      - {src: p10, dst: pot, time: 11h, amount: 999.99}
    alerts: []
