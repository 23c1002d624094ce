rules:
  - name: layering-chain
    description: A sum is handed down a chain of accounts, and shrinks a little at each of four hops.
    severity: high
    # A longer chain holds several of these, one for each account that starts one.
    match: (origin)-[hop]->{4}(end)
    within: 24h
    where: >-
      hop.amount >= 5000
      && hop.amount < prev(hop).amount
      && hop.amount >= 0.9 * prev(hop).amount
      && hop.src not in lists.exempt && hop.dst not in lists.exempt
    by: [origin]
    once_per: 24h
    again_if: [hop.amount >= 50000, hop.amount >= 500000]
