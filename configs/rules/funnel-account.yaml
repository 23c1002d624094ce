history:
  payers_of_src: {of: "(*payer)-[h]->(src)", within: 90d, value: count(payer)}
rules:
  - name: funnel-account
    description: >-
      An account that has collected from twenty or more payers pays four or more strangers within
      three weeks, who are half of all its payees. Funds that were pooled slowly are being moved on.
    severity: high
    match: (funnel)-[payment]->(receiver)
    within: 21d
    where: payment.strangers && payment.payers_of_src >= 20
    by: [funnel]
    having: count(receiver) >= 4 && max(payment.payees_of_src) < 2 * count(receiver)
    once_per: 30d
    again_if: [count(receiver) >= 20, count(receiver) >= 100]
