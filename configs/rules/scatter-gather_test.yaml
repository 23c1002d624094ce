tests:
  - name: four mules pass the money on
    edges:
      - {src: start, dst: m1, time: 0s, amount: 3000}
      - {src: start, dst: m2, time: 1m, amount: 3000}
      - {src: start, dst: m3, time: 2m, amount: 3000}
      - {src: start, dst: m4, time: 3m, amount: 3000}
      - {src: m1, dst: finish, time: 1h, amount: 2900}
      - {src: m2, dst: finish, time: 2h, amount: 2850}
      - {src: m3, dst: finish, time: 3h, amount: 2950}
      - {src: m4, dst: finish, time: 4h, amount: 2800}
    alerts:
      - rule: scatter-gather
        key: {origin: start, target: finish}
        values: {count(mule): 4, sum(join.amount): 11500}

  - name: the fourth mule keeps more than a tenth
    edges:
      - {src: start, dst: m1, time: 0s, amount: 3000}
      - {src: start, dst: m2, time: 1m, amount: 3000}
      - {src: start, dst: m3, time: 2m, amount: 3000}
      - {src: start, dst: m4, time: 3m, amount: 3000}
      - {src: m1, dst: finish, time: 1h, amount: 2900}
      - {src: m2, dst: finish, time: 2h, amount: 2850}
      - {src: m3, dst: finish, time: 3h, amount: 2950}
      - {src: m4, dst: finish, time: 4h, amount: 2699.99}
    alerts: []
