models:
  risk: risk.txt
rules:
  - name: risky-payment
    match: (payer)-[e]->(payee)
    within: 1s
    where: e.amount >= 100 && e.risk > 0.9
