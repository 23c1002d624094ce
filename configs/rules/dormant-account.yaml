history:
  # An account that has been silent for more than a year cannot be told from a new one.
  src_last_active: {of: "(src)-[h]-(*)", within: 365d, value: last(h).time}
derive:
  src_idle_days: floor((e.time - e.src_last_active) / duration("1d"))
rules:
  - name: dormant-account
    description: >-
      An account that has been silent for ninety days or more wakes to pay a stranger.
      Forgotten accounts are the ones that get sold or taken over.
    severity: low
    match: (account)-[payment]->(payee)
    within: 1s
    where: payment.strangers && payment.src_idle_days >= 90
