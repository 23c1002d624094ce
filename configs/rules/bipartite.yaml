rules:
  - name: bipartite
    description: Two accounts each pay 2,500 or more to the same three or more accounts within six hours.
    severity: medium
    # Each payment is paired with the others to its receiver, so the floor is
    # high and the window short.
    match: (payer)-[payment]->(receiver)<-[echo]-(partner)
    order: any
    within: 6h
    where: payment.amount >= 2500 && echo.amount >= 2500
    by: [payer, partner]
    # The pair fits the pattern both ways round. Comparing the sums keeps one.
    having: count(receiver) >= 3 && sum(payment.amount) >= sum(echo.amount)
    once_per: 24h
