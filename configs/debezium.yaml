# Reads the changes to a table of payments, as Debezium publishes them. A payment
# becomes an edge at the moment that it is settled.
#
#   weir run --config configs/debezium.yaml
#
# In the connector, set decimal.handling.mode=string unless events carry their
# schema. In PostgreSQL, run ALTER TABLE payments REPLICA IDENTITY FULL, so that a
# later change to a settled payment can be told from its settling.
rules: [rules]

kafka:
  topic: bank.public.payments

mapping:
  envelope: debezium
  src: payer_account
  dst: payee_account
  filter: status == "settled"
