rules:
  - name: round-trip
    description: Money returns to its sender through two to five other accounts, less a small cut at each.
    severity: high
    # Two hops are left out: that is what a refund looks like.
    match: (origin)-[hop]->{3,6}(origin)
    within: 24h
    where: >-
      hop.amount >= 5000
      && hop.amount <= prev(hop).amount
      && hop.amount >= 0.9 * prev(hop).amount
      && hop.src not in lists.exempt && hop.dst not in lists.exempt
    by: [origin]
    once_per: 24h
    again_if: [hop.amount >= 50000, hop.amount >= 500000]
