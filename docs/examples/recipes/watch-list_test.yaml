tests:
  - name: money reaches a watched account through a go-between
    edges:
      - {src: acc-1, dst: acc-2, time: 0s, amount: 1000}
      - {src: acc-2, dst: acc-66, time: 2h, amount: 800}
    alerts:
      - rule: reaches-watched-account
        key: {origin: acc-1, target: acc-66}

  - name: the go-between paid before it was paid
    edges:
      - {src: acc-2, dst: acc-66, time: 0s, amount: 800}
      - {src: acc-1, dst: acc-2, time: 2h, amount: 1000}
    alerts: []
