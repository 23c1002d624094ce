rules:
  - name: scatter-gather
    description: A sum is split among four or more mules, who pass nearly all of it to one account.
    severity: critical
    match: (origin)-[split]->(mule)-[join]->(target)
    within: 24h
    where: >-
      split.amount >= 1000 && join.amount >= 900
      && join.amount >= 0.9 * split.amount
      && join.amount <= split.amount
      && origin not in lists.exempt && mule not in lists.exempt && target not in lists.exempt
    by: [origin, target]
    having: count(mule) >= 4 && sum(join.amount) >= 10000
    once_per: 24h
    again_if: [sum(join.amount) >= 100000, sum(join.amount) >= 1000000]
