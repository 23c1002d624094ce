rules:
  - name: pass-through
    description: An account receives a large sum and sends nearly all of it on within ten minutes.
    severity: medium
    match: (sender)-[received]->(mule)-[sent]->(receiver)
    within: 10m
    # The floor on `sent` follows from the other terms. It is stated so that a
    # small payment is dismissed without any search.
    where: >-
      received.amount >= 10000 && sent.amount >= 9500
      && sent.amount >= 0.95 * received.amount
      && sent.amount <= received.amount
      && sender not in lists.exempt && mule not in lists.exempt && receiver not in lists.exempt
    by: [mule]
    once_per: 24h
    again_if: [received.amount >= 100000, received.amount >= 1000000]
