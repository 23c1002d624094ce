lists:
  watched: [acc-13, acc-66]
rules:
  - name: reaches-watched-account
    severity: critical
    match: (origin)-[hop]->{2,4}(target)
    within: 6h
    where: target in lists.watched && hop.amount >= 500 && hop.amount >= 0.8 * prev(hop).amount
    by: [origin, target]
    once_per: 24h
