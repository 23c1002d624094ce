lists:
  employers: employers.txt
rules:
  - name: fan-out-except-payroll
    match: (distributor)-[payment]->(receiver)
    within: 24h
    where: payment.amount >= 1000 && distributor not in lists.employers
    by: [distributor]
    having: count(receiver) >= 3
    once_per: 24h
