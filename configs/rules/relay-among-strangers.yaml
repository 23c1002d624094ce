rules:
  - name: relay-among-strangers
    description: >-
      Nearly the same sum passes along three hops between strangers within ten days.
      Each account keeps at most 5%, as a mule keeps a fee.
    severity: high
    match: (origin)-[hop]->{3}(end)
    order: loose
    within: 10d
    where: >-
      hop.quiet_strangers
      && hop.amount <= prev(hop).amount
      && hop.amount >= 0.95 * prev(hop).amount
    by: [origin]
    once_per: 7d
    again_if: [hop.amount >= 5000, hop.amount >= 50000]
