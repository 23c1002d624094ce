rules:
  - name: refund-never-came
    match: (customer)-[returned]->(shop)
    within: 1s
    where: returned.kind == "return"
    unless:
      - match: (shop)-[refund]->(customer)
        after: 14d
        where: refund.kind == "refund" && refund.order == returned.order
