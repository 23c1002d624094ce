rules:
  - name: fan-out
    description: One account pays 1,000 or more to each of ten or more accounts within a day.
    severity: medium
    match: (distributor)-[payment]->(receiver)
    within: 24h
    where: >-
      payment.amount >= 1000
      && distributor not in lists.exempt && receiver not in lists.exempt
    by: [distributor]
    having: count(receiver) >= 10
    once_per: 24h
    again_if: [count(receiver) >= 50, count(receiver) >= 250]
