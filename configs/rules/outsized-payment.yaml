history:
  sent_by_src: {of: "(src)-[h]->(*)", within: 90d, value: count(h)}
  largest_by_src: {of: "(src)-[h]->(*)", within: 90d, value: max(h.amount)}
rules:
  - name: outsized-payment
    description: >-
      An account with twenty or more payments in ninety days sends a stranger ten times the
      largest of them. A victim of a scam pays like this, and so does a newly recruited mule.
    severity: medium
    match: (payer)-[payment]->(payee)
    within: 1s
    where: >-
      payment.strangers && payment.sent_by_src >= 20
      && payment.amount >= 10 * payment.largest_by_src
