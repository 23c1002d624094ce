rules:
  - name: fan-out-to-strangers
    description: >-
      An account pays five or more strangers within two days, who are half of all its payees.
      This is how a balance is spread over mules, or emptied after a takeover.
    severity: medium
    match: (distributor)-[payment]->(receiver)
    within: 2d
    where: payment.strangers
    by: [distributor]
    # An employer takes on five people in two days, but that is little beside those it has.
    having: count(receiver) >= 5 && max(payment.payees_of_src) < 2 * count(receiver)
    once_per: 7d
    again_if: [count(receiver) >= 25, count(receiver) >= 125]
