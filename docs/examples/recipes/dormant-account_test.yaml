tests:
  - name: silent for 200 days, then emptied
    edges:
      - {src: ann, dst: shop, time: 0d, amount: 20}
      - {src: victim, dst: ann, time: 199d, amount: 9000}
      - {src: ann, dst: mule, time: 200d, amount: 9000}
    alerts:
      - {rule: dormant-account-pays, nodes: {account: ann}, attrs: {idle_days: 200}}

  - name: a small payment in between keeps it awake
    edges:
      - {src: ann, dst: shop, time: 0d, amount: 20}
      - {src: ann, dst: shop, time: 100d, amount: 20}
      - {src: ann, dst: mule, time: 200d, amount: 9000}
    alerts: []
