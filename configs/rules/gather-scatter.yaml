rules:
  - name: gather-scatter
    description: An account collects from four or more senders, then pays most of it to four or more others.
    severity: high
    match: (sender)-[gather]->(hub)-[scatter]->(receiver)
    within: 24h
    # No term reads both edges, so a busy hub costs the sum of its two sides and
    # not their product. The sides are compared in `having`.
    where: >-
      gather.amount >= 1000 && scatter.amount >= 1000
      && sender not in lists.exempt && hub not in lists.exempt && receiver not in lists.exempt
    by: [hub]
    having: >-
      count(sender) >= 4 && count(receiver) >= 4
      && sum(gather.amount) >= 10000
      && sum(scatter.amount) >= 0.8 * sum(gather.amount)
    once_per: 24h
    again_if: [sum(gather.amount) >= 100000, sum(gather.amount) >= 1000000]
