tests:
  - name: the rent is known, and the stranger is not
    edges:
      - {src: ann, dst: landlord, time: 0d, amount: 2500}
      - {src: ann, dst: landlord, time: 30d, amount: 2500}
      - {src: ann, dst: stranger, time: 31d, amount: 2500}
    alerts:
      - {rule: large-sum-to-new-payee, nodes: {payee: stranger}, attrs: {paid_before: 0}}

  - name: a payee is new again after 90 days
    edges:
      - {src: ann, dst: builder, time: 0d, amount: 3000}
      - {src: ann, dst: builder, time: 90d, amount: 3000}
    alerts:
      - {rule: large-sum-to-new-payee, at: 90d}

  - name: nobody is new during the warm-up
    edges:
      - {src: ann, dst: landlord, time: 0d, amount: 2500}
      - {src: ann, dst: stranger, time: 13d, amount: 2500}
    alerts: []
