rules:
  - name: paid-without-second-factor
    match: (user)-[reset]->(account)-[pay]->(payee)
    within: 1h
    where: reset.kind == "password-reset" && pay.kind == "payment"
    unless:
      - {match: "(user)-[check]->(account)", between: [reset, pay], where: check.kind == "mfa"}
