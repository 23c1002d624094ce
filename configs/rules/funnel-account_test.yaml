tests:
  - name: 25 pay in, and three strangers are paid
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: p1, dst: f, time: 1d, amount: 80}
      - {src: p2, dst: f, time: 2d, amount: 80}
      - {src: p3, dst: f, time: 3d, amount: 80}
      - {src: p4, dst: f, time: 4d, amount: 80}
      - {src: p5, dst: f, time: 5d, amount: 80}
      - {src: p6, dst: f, time: 6d, amount: 80}
      - {src: p7, dst: f, time: 7d, amount: 80}
      - {src: p8, dst: f, time: 8d, amount: 80}
      - {src: p9, dst: f, time: 9d, amount: 80}
      - {src: p10, dst: f, time: 10d, amount: 80}
      - {src: p11, dst: f, time: 11d, amount: 80}
      - {src: p12, dst: f, time: 12d, amount: 80}
      - {src: p13, dst: f, time: 13d, amount: 80}
      - {src: p14, dst: f, time: 14d, amount: 80}
      - {src: p15, dst: f, time: 15d, amount: 80}
      - {src: p16, dst: f, time: 16d, amount: 80}
      - {src: p17, dst: f, time: 17d, amount: 80}
      - {src: p18, dst: f, time: 18d, amount: 80}
      - {src: p19, dst: f, time: 19d, amount: 80}
      - {src: p20, dst: f, time: 20d, amount: 80}
      - {src: p21, dst: f, time: 21d, amount: 80}
      - {src: p22, dst: f, time: 22d, amount: 80}
      - {src: p23, dst: f, time: 23d, amount: 80}
      - {src: p24, dst: f, time: 24d, amount: 80}
      - {src: p25, dst: f, time: 25d, amount: 80}
      - {src: f, dst: r1, time: 40d, amount: 600}
      - {src: f, dst: r2, time: 50d, amount: 600}
      - {src: f, dst: r3, time: 60d, amount: 600}
    alerts:
      - {rule: funnel-account, key: {funnel: f}, edges: [27, 28, 29]}

  - name: only two paid in
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: p1, dst: f, time: 1d, amount: 80}
      - {src: p2, dst: f, time: 2d, amount: 80}
      - {src: f, dst: r1, time: 40d, amount: 600}
      - {src: f, dst: r2, time: 50d, amount: 600}
      - {src: f, dst: r3, time: 60d, amount: 600}
    alerts: []
