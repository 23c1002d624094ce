history:
  paid_before: {of: "(src)-[h]->(dst)", within: 90d, value: count(h), warm_up: 14d}
rules:
  - name: large-sum-to-new-payee
    match: (payer)-[payment]->(payee)
    within: 1s
    where: payment.paid_before == 0 && payment.amount >= 2000
