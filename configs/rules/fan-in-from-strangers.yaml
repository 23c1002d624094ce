rules:
  - name: fan-in-from-strangers
    description: >-
      Five or more strangers pay an account within two days, and are half of all its payers.
      This is how a mule's account fills with the proceeds of a scam.
    severity: medium
    match: (sender)-[payment]->(collector)
    within: 2d
    where: payment.strangers
    by: [collector]
    # A shop gains five customers in two days, but that is little beside those it has.
    having: count(sender) >= 5 && max(payment.payers_of_dst) < 2 * count(sender)
    once_per: 7d
    again_if: [count(sender) >= 25, count(sender) >= 125]
