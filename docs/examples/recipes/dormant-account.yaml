history:
  last_active: {of: "(src)-[h]->(*)", within: 730d, value: last(h).time}
derive:
  idle_days: floor((e.time - e.last_active) / duration("1d"))
rules:
  - name: dormant-account-pays
    match: (account)-[e]->(payee)
    within: 1s
    where: e.idle_days >= 180 && e.amount >= 1000
