rules:
  - name: transit-account
    description: >-
      Two or more strangers pay an account, which pays two or more other strangers within three
      weeks, and has little other business. The account serves only to pass money through.
    severity: medium
    match: (sender)-[received]->(mule)-[sent]->(receiver)
    order: loose
    within: 21d
    where: received.quiet_strangers && sent.quiet_strangers
    by: [mule]
    having: >-
      count(sender) >= 2 && count(receiver) >= 2
      && count(sender) + count(receiver) >= 0.75 * (max(sent.peers_of_src) + 1)
    once_per: 30d
    again_if: [sum(sent.amount) >= 10000, sum(sent.amount) >= 100000]
