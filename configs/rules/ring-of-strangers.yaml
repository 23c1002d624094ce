rules:
  - name: ring-of-strangers
    description: >-
      Three to eight strangers, each with few other dealings, pay one another in a ring within
      three weeks, in any order. Money that goes round makes turnover without any trade.
    severity: high
    # The newest payment has a name so that its payer can be the key. A knot of accounts
    # then alerts once for each of them, and not for each of its many rings.
    match: (closer)-[newest]->(next)-[hop]->{2,7}(closer)
    order: any
    within: 21d
    where: >-
      newest.quiet_strangers && newest.peers_of_src < 20
      && hop.quiet_strangers && hop.peers_of_src < 20
      && hop.time <= newest.time
    by: [closer]
    once_per: 30d
