tests:
  - name: a payment follows a reset, and the only check came before it
    edges:
      - {src: ann, dst: acc-1, time: 0m, kind: mfa}
      - {src: ann, dst: acc-1, time: 1m, kind: password-reset}
      - {src: acc-1, dst: acc-9, time: 5m, kind: payment}
    alerts:
      - {rule: paid-without-second-factor, edges: [2, 3]}

  - name: the user passes a check in between
    edges:
      - {src: ann, dst: acc-1, time: 1m, kind: password-reset}
      - {src: ann, dst: acc-1, time: 2m, kind: mfa}
      - {src: acc-1, dst: acc-9, time: 5m, kind: payment}
    alerts: []
