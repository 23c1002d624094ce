# The pack's cycle and fan-in rules, adapted to the AMLSim 20K set. Its amounts
# are all below the pack's floors, so those are left out. Its times are whole
# days, so the windows are longer too.
rules:
  - name: round-trip-30d
    match: (origin)-[hop]->{3,6}(origin)
    order: loose
    within: 30d
    where: hop.amount <= prev(hop).amount && hop.amount >= 0.9 * prev(hop).amount
    by: [origin]
    once_per: 30d

  - name: unordered-cycle-3d
    match: (a)-[hop]->{3,6}(a)
    order: any
    within: 3d
    where: min(hop.amount) >= 0.9 * max(hop.amount)

  - name: unordered-cycle-30d
    match: (a)-[hop]->{3,6}(a)
    order: any
    within: 30d
    where: min(hop.amount) >= 0.9 * max(hop.amount)

  - name: fan-in-1d
    match: (sender)-[payment]->(collector)
    within: 1d
    by: [collector]
    having: count(sender) >= 10
    once_per: 1d

  - name: fan-in-30d
    match: (sender)-[payment]->(collector)
    within: 30d
    by: [collector]
    having: count(sender) >= 10
    once_per: 30d

  - name: fan-in-30d-of-5
    match: (sender)-[payment]->(collector)
    within: 30d
    by: [collector]
    having: count(sender) >= 5
    once_per: 30d
