rules:
  - name: structuring
    description: An account makes three or more payments just under the reporting threshold of 10,000.
    severity: low
    match: (payer)-[payment]->(payee)
    within: 3d
    where: >-
      payment.amount >= 9000 && payment.amount < 10000
      && payer not in lists.exempt && payee not in lists.exempt
    by: [payer]
    having: count(payment) >= 3
    once_per: 3d
    again_if: [count(payment) >= 10, count(payment) >= 50]
