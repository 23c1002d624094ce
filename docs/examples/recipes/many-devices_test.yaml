tests:
  - name: the third device alerts, not the third payment
    edges:
      - {src: acc-1, dst: shop-1, time: 0s, device: phone}
      - {src: acc-1, dst: shop-2, time: 1m, device: laptop}
      - {src: acc-1, dst: shop-3, time: 2m, device: phone}
      - {src: acc-1, dst: shop-1, time: 3m, device: tablet}
    alerts:
      - {rule: many-devices, at: 3m}
