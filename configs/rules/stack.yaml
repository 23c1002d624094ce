rules:
  - name: stack
    description: Two accounts both pay two mules, and both mules then pay the same two accounts.
    severity: critical
    match: >-
      (a)-[am]->(m)-[mx]->(x), (b)-[bm]->(m)-[my]->(y),
      (a)-[an]->(n)-[nx]->(x), (b)-[bn]->(n)-[ny]->(y)
    # Each mule is paid before it pays. The relations with <= lose no match: they
    # give the name m to the mule that is paid first, so that a stack has one key.
    order: >-
      am <= bm, am <= an, am <= bn, mx <= my,
      bm < mx, an < nx, an < ny, bn < nx, bn < ny
    within: 24h
    where: >-
      am.amount >= 2500 && bm.amount >= 2500 && an.amount >= 2500 && bn.amount >= 2500
      && mx.amount >= 2500 && my.amount >= 2500 && nx.amount >= 2500 && ny.amount >= 2500
      && a not in lists.exempt && b not in lists.exempt && m not in lists.exempt
      && n not in lists.exempt && x not in lists.exempt && y not in lists.exempt
    by: [m]
    once_per: 24h
    again_if: [am.amount >= 25000 && bm.amount >= 25000 && an.amount >= 25000 && bn.amount >= 25000]
