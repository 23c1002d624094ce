rules:
  - name: fan-in
    description: Ten or more accounts each pay 1,000 or more to one account within a day.
    severity: medium
    match: (sender)-[payment]->(collector)
    within: 24h
    where: >-
      payment.amount >= 1000
      && sender not in lists.exempt && collector not in lists.exempt
    by: [collector]
    having: count(sender) >= 10
    once_per: 24h
    again_if: [count(sender) >= 50, count(sender) >= 250]
