history:
  seen_before:
    of: (src)-[h]->(dst)
    same: [user]
    where: h.result == "success"
    within: 30d
    value: count(h)
    warm_up: 7d
rules:
  - name: lateral-movement
    description: Logins lead from host to host, each by a user who has not gone that way before.
    severity: high
    match: (foothold)-[login]->{3,6}(target)
    within: 2h
    where: login.result == "success" && login.seen_before == 0
    by: [foothold]
    once_per: 24h
