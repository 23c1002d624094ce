rules:
  - name: unordered-cycle
    description: Nearly the same sum moves round a ring of three to six accounts, in any order.
    severity: high
    # Mules who pay ahead from their own funds hide a ring from any rule that
    # follows the money in time. There is no `by`: every account of a ring would
    # be a key, and each key alerts.
    match: (a)-[hop]->{3,6}(a)
    order: any
    within: 3d
    where: >-
      hop.amount >= 5000 && min(hop.amount) >= 0.9 * max(hop.amount)
      && hop.src not in lists.exempt && hop.dst not in lists.exempt
