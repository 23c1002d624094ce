rules:
  - name: wash-trade
    match: (a)-[sale]->(b)-[buyback]->(a)
    order: loose
    within: 2d
    where: sale.asset == buyback.asset && abs(sale.price - buyback.price) <= 0.01 * sale.price
