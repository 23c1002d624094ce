history:
  payers_of_src: {of: "(*payer)-[h]->(src)", within: 90d, value: count(payer)}
rules:
  - name: funnel-account
    description: >-
      An account that collects from 25 or more payers, and has had far fewer payees,
      pays three or more strangers within a month. Funds that were pooled are being moved on.
    severity: high
    match: (funnel)-[payment]->(receiver)
    within: 30d
    # An account with hundreds of payers is taken for a merchant.
    where: payment.strangers && payment.payers_of_src >= 25 && payment.payers_of_src < 200
    by: [funnel]
    having: >-
      count(receiver) >= 3 && min(payment.payees_of_src) < 10
      && max(payment.payers_of_src) >= 4 * (min(payment.payees_of_src) + 1)
    once_per: 30d
    again_if: [count(receiver) >= 15, count(receiver) >= 75]
