rules:
  - name: many-devices
    shadow: true
    match: (account)-[payment]->(payee)
    within: 10m
    by: [account]
    having: count(payment.device) >= 3
    once_per: 1h
