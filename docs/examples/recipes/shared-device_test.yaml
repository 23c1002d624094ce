tests:
  - name: a fourth account appears on the phone, and alerts once
    edges:
      - {src: a, dst: shop, time: 0d, device: phone}
      - {src: b, dst: shop, time: 5d, device: phone}
      - {src: c, dst: shop, time: 10d, device: phone}
      - {src: d, dst: shop, time: 15d, device: phone}
      - {src: d, dst: shop, time: 16d, device: phone}
    alerts:
      - {rule: one-device-many-accounts, at: 15d, attrs: {device_accounts: 3}}

  - name: payments without a device have nothing in common
    edges:
      - {src: a, dst: shop, time: 0d}
      - {src: b, dst: shop, time: 1d}
      - {src: c, dst: shop, time: 2d}
      - {src: d, dst: shop, time: 3d}
    alerts: []
