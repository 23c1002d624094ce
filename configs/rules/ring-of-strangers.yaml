history:
  strangers_paid_by_src: {of: "(src)-[h]->(*)", within: 21d, where: h.strangers, value: count(h)}
rules:
  - name: ring-of-strangers
    description: >-
      Three to ten accounts that pay no other strangers pay one another in a ring within three
      weeks, in any order. Money that goes round makes turnover without any trade.
    severity: high
    match: (a)-[hop]->{3,10}(a)
    order: any
    within: 21d
    # At most one payment then leads on from each account, so even a long ring is cheap to
    # find, and no account is on two.
    where: hop.quiet_strangers && hop.peers_of_src < 50 && hop.strangers_paid_by_src == 0
