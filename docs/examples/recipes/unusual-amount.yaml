history:
  payments: {of: "(src)-[h]->(*)", within: 90d, value: count(h)}
  usual:    {of: "(src)-[h]->(*)", within: 90d, value: avg(h.amount)}
  spread:   {of: "(src)-[h]->(*)", within: 90d, value: stddev(h.amount)}
rules:
  - name: unusual-amount
    match: (payer)-[e]->(payee)
    within: 1s
    where: e.payments >= 4 && e.amount > max(e.usual + 4 * e.spread, 3 * e.usual)
