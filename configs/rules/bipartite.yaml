rules:
  - name: bipartite
    description: Two accounts each pay 2,500 or more to the same three or more accounts within six hours.
    severity: medium
    # Each payment is paired with the others to its receiver, so the floor is
    # high and the window short.
    match: (payer)-[payment]->(receiver)<-[echo]-(partner)
    order: any
    within: 6h
    # The two accounts fit the pattern both ways round. Ordering their names keeps one.
    where: >-
      payment.amount >= 2500 && echo.amount >= 2500 && payer < partner
      && payment.src not in lists.exempt && payment.dst not in lists.exempt
      && echo.src not in lists.exempt && echo.dst not in lists.exempt
    by: [payer, partner]
    having: count(receiver) >= 3
    once_per: 24h
    again_if: [count(receiver) >= 15]
