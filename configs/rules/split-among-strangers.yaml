rules:
  - name: split-among-strangers
    description: >-
      An account pays two or more strangers, who each go on to pay the same other stranger
      within three weeks. The go-betweens hide a payment from the first account to the last.
    severity: high
    match: (origin)-[split]->(mule)-[join]->(target)
    order: loose
    within: 21d
    where: split.quiet_strangers && join.quiet_strangers
    by: [origin, target]
    # Two go-betweens can be chance, so they count only if no more comes out than went in.
    having: count(mule) >= 2 && (count(mule) >= 3 || sum(join.amount) <= sum(split.amount))
    once_per: 30d
    again_if: [sum(join.amount) >= 10000, sum(join.amount) >= 100000]
