# What the rules of this folder have in common.
lists:
  # Accounts whose payments no rule looks at, such as payroll and settlement accounts.
  # Name them here, or give the path of a file with one a line: exempt: exempt.txt
  exempt: []

history:
  # Unknown for the first month, in which even the monthly bills look new. The rules that
  # read it are silent until then.
  dealings: {of: "(src)-[h]-(dst)", within: 180d, value: count(h), warm_up: 30d}

  payees_of_src: {of: "(src)-[h]->(*payee)", within: 90d, value: count(payee)}
  payers_of_dst: {of: "(*payer)-[h]->(dst)", within: 90d, value: count(payer)}

  # Unknown until it covers its whole span: before that, every account looks little used.
  peers_of_src: {of: "(src)-[h]-(*peer)", within: 90d, value: count(peer), warm_up: 90d}

derive:
  # A payment between strangers: accounts with no dealings in half a year. The floor
  # leaves out everyday purchases.
  strangers: >-
    e.amount >= 100 && e.dealings == 0
    && src not in lists.exempt && dst not in lists.exempt

  # Accounts that deal with many others, such as shops and employers, lie on short chains
  # and rings by chance. The rules that follow money for several hops leave them out.
  quiet_strangers: e.strangers && e.payees_of_src < 20 && e.payers_of_dst < 50
