tests:
  - name: a small spender pays ten times the usual
    edges:
      - {src: ann, dst: shop, time: 1d, amount: 40}
      - {src: ann, dst: cafe, time: 2d, amount: 60}
      - {src: ann, dst: shop, time: 3d, amount: 40}
      - {src: ann, dst: cafe, time: 4d, amount: 60}
      - {src: ann, dst: dealer, time: 5d, amount: 500}
    alerts:
      - {rule: unusual-amount, attrs: {usual: 50, spread: 10}}

  - name: the same sum is ordinary where amounts vary
    edges:
      - {src: bob, dst: shop, time: 1d, amount: 10}
      - {src: bob, dst: shop, time: 2d, amount: 10}
      - {src: bob, dst: shop, time: 3d, amount: 10}
      - {src: bob, dst: garage, time: 4d, amount: 450}
      - {src: bob, dst: dealer, time: 5d, amount: 500}
    alerts: []
