tests:
  - name: ten times the largest of twenty
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: shop, time: 11d, amount: 31}
      - {src: a, dst: shop, time: 12d, amount: 32}
      - {src: a, dst: shop, time: 13d, amount: 33}
      - {src: a, dst: shop, time: 14d, amount: 34}
      - {src: a, dst: shop, time: 15d, amount: 35}
      - {src: a, dst: shop, time: 16d, amount: 36}
      - {src: a, dst: shop, time: 17d, amount: 37}
      - {src: a, dst: shop, time: 18d, amount: 38}
      - {src: a, dst: shop, time: 19d, amount: 39}
      - {src: a, dst: shop, time: 20d, amount: 40}
      - {src: a, dst: shop, time: 21d, amount: 41}
      - {src: a, dst: shop, time: 22d, amount: 42}
      - {src: a, dst: shop, time: 23d, amount: 43}
      - {src: a, dst: shop, time: 24d, amount: 44}
      - {src: a, dst: shop, time: 25d, amount: 45}
      - {src: a, dst: shop, time: 26d, amount: 46}
      - {src: a, dst: shop, time: 27d, amount: 47}
      - {src: a, dst: shop, time: 28d, amount: 48}
      - {src: a, dst: shop, time: 29d, amount: 49}
      - {src: a, dst: shop, time: 30d, amount: 50}
      - {src: a, dst: b, time: 40d, amount: 500}
    alerts:
      - {rule: outsized-payment, edges: [22], attrs: {largest_by_src: 50}}

  - name: too few payments to say what is usual
    edges:
      - {src: x, dst: y, time: 0d, amount: 1} # starts the warm-up
      - {src: a, dst: shop, time: 11d, amount: 31}
      - {src: a, dst: shop, time: 12d, amount: 32}
      - {src: a, dst: b, time: 40d, amount: 500}
    alerts: []
