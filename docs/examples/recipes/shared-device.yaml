history:
  device_accounts: {of: "(*account)-[h]->(*)", same: [device], within: 30d, value: count(account)}
  device_uses:     {of: "(src)-[h]->(*)", same: [device], within: 30d, value: count(h)}
rules:
  - name: one-device-many-accounts
    match: (account)-[e]->(payee)
    within: 1s
    where: e.device_accounts >= 3 && e.device_uses == 0
