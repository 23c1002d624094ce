rules:
  - name: pass-through-any-currency
    match: (sender)-[received]->(account)-[sent]->(receiver)
    within: 1h
    where: received.usd >= 10000 && 0.9 * received.usd <= sent.usd <= received.usd
  - name: currency-without-a-rate
    severity: low
    match: (sender)-[e]->(receiver)
    within: 1s
    where: upper(e.currency) not in tables.rates
