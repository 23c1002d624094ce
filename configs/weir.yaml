# Weir's configuration, with every key. The values that are in force below are
# the defaults, apart from rules. Keys that are commented out show examples.
#
#   weir check --config configs/weir.yaml
#   weir run --config configs/weir.yaml
#
# Flags beat variables, and variables beat this file. Each key has a variable:
# WEIR_KAFKA_TOPIC for kafka.topic. Any value may use ${NAME} or
# ${NAME:-default}. Paths are relative to this file. Write a secret as ${NAME}
# or as {file: PATH}.

# Rule files, or folders of them. They are reloaded when they change.
rules: [rules]

# How long an edge waits for older ones, in event time while records flow and on
# the clock when they stop. It adds to every alert's delay.
lateness: 1s
# An edge that comes after newer ones were matched is still matched, if it is at
# most this much older. Its alerts say "late": true, and no other alert waits for
# it. An older one is rejected as late. The window is longer by about this much.
allowed_lateness: 5m
# An edge this far ahead of its record's timestamp, or of the clock, is rejected.
# One that is less far ahead waits for the clock.
max_future: 5m
# How far back every edge is kept, for drafts in the console and for new rules.
# An older edge stays only while a rule can use it, and a new rule that needs
# more has the window read again from Kafka. 0s keeps all for the longest rule.
recent: 6h
# The most edges in a window, at about 100 bytes each; 0 is no limit. At the limit
# the oldest leave early, and a notice says that matches may be missed.
max_edges: 0

# topic: all records are one graph, and every instance holds the whole window.
# partition: each partition is a graph of its own, and no match crosses two.
graph: topic
# With graph: topic, how many instances can share the matching. The rest stand by.
shards: 1

kafka:
  # Any one broker is enough to find the others; more survive its loss at start.
  brokers: ["127.0.0.1:9092"]
  topic: edges
  # In place of topic: several topics that make one graph. A topic's mapping has
  # the keys of the shared mapping, and takes from it those that it leaves out.
  # topics:
  #   - name: transfers
  #   - name: card-payments
  #     mapping: {src: card, dst: merchant, dst_prefix: "merchant:"}
  # Instances in one group share the work and the checkpoint. Two deployments
  # with different rules need two groups, and two streams and prefixes.
  group: weir
  # Where a new group starts to alert: earliest, latest or a time. A group that
  # has a checkpoint goes on from there.
  from: earliest
  # The name in the brokers' logs and quotas.
  client_id: weir
  # How long an instance may be silent before another takes over. Brokers allow
  # 6s and more by default.
  session_timeout: 8s

  # Setting any key turns TLS on. Use "enabled: true" alone for a certificate
  # that the system already trusts.
  # tls:
  #   enabled: true
  #   ca_file: ca.pem
  #   # For mutual TLS. Both are reread at each connection.
  #   cert_file: client.pem
  #   key_file: client-key.pem
  #   # The name in the certificate, if it is not the broker's host.
  #   server_name: kafka.internal
  #   # Accepts any certificate, so anyone on the path can read the traffic.
  #   insecure_skip_verify: false

  # sasl:
  #   # plain, scram-sha-256, scram-sha-512 or oauthbearer. Without TLS, plain
  #   # and oauthbearer send the secret in the clear.
  #   mechanism: scram-sha-512
  #   username: weir
  #   password: ${KAFKA_PASSWORD}
  #   # For oauthbearer: a token, or a URL that issues one for a client's secret.
  #   oauth:
  #     # A file is reread at each connection.
  #     token: {file: /var/run/secrets/tokens/kafka}
  #     token_url: https://login.example.com/oauth2/token
  #     client_id: weir
  #     client_secret: ${OAUTH_CLIENT_SECRET}
  #     scopes: [kafka]
  #     extensions: {logicalCluster: lkc-1}

# Where a record has the parts of an edge, for run, scan and feed alike. A field
# is a name, a position from 1, a dotted path, or kafka.key, kafka.key.PATH,
# kafka.headers.NAME or kafka.timestamp. See docs/input.md.
# mapping:
#   # For topics: auto, json, delimited, avro or protobuf. auto reads JSON, and
#   # records that carry a schema id. A file's form is told by its content.
#   format: auto
#   # none, or debezium for change events.
#   envelope: none
#   # Those left out are found by their usual names, such as from, to and
#   # timestamp. + joins fields, as in bank+account.
#   src: payer.account
#   dst: payee.account
#   time: settled_at
#   # Records that agree in id, src, dst and time are one edge. With none, or with
#   # no such field, a producer's retry counts as a second edge.
#   id: payment_id
#   # Prefixes keep user 42 and merchant 42 apart.
#   src_prefix: "user:"
#   dst_prefix: "merchant:"
#   # Only records for which this is true are edges.
#   filter: status == "settled"
#   # The field of each attribute that the rules know by another name.
#   attributes: {amount: Amount Paid}
#   # ns, us, ms, s, m, h or d. By default a number's size tells its unit.
#   time_unit: ms
#   # Instead of time_unit, for a spelling that is not recognised unaided.
#   time_format: "%d.%m.%Y %Hh%M"
#   # For times that state no offset.
#   timezone: UTC
#   # dmy or mdy, and point or comma. Without them, a record with 01/02/2026 or
#   # 1,234 is rejected as ambiguous.
#   date_order: dmy
#   decimal: point
#   # For format: delimited. The delimiter is a character, tab or space.
#   delimiter: ","
#   columns: [payment_id, from, to, time, amount]
#   # What may enclose a cell: double, single or none.
#   quote: double
#   # Arrays whose elements are edges. With several, each combination is one.
#   each: [payments]
#   # Differences that do not tell nodes apart: case, spaces, float (101.0) or
#   # zeros (007).
#   fold: [case]
#   # Placeholders, whose edges are skipped.
#   ignore_nodes: [N/A]
#   # For kafka.key: auto, text, json, int32, int64 or uuid.
#   key_format: auto

# Attributes to show in alerts beyond those that rules read. Each costs memory
# for every edge in the window.
# keep: [currency, channel]

# For Avro, Protobuf and JSON Schema records in Confluent's framing. While it is
# down Weir waits, and rejects nothing.
# schema_registry:
#   url: https://registry.internal:8081
#   # A user name and password, or a bearer token.
#   username: weir
#   password: ${REGISTRY_PASSWORD}
#   token: ${REGISTRY_TOKEN}
#   # The keys are those of kafka.tls.
#   tls:
#     ca_file: ca.pem

nats:
  # Several URLs are separated by commas. NATS_URL is used if nothing sets this.
  url: nats://127.0.0.1:4222
  # The JetStream stream. Weir creates it if it is missing, and never changes
  # one that exists.
  stream: WEIR_ALERTS
  # Alerts go to <prefix>.alerts.<rule>.
  prefix: weir
  # If the stream is in another JetStream domain, as seen from a leaf node. Or, if
  # JetStream's API is imported from another account, the subject it is imported to.
  # domain: hub
  # api_prefix: JS.fraud.API
  # For a stream that Weir creates. Keep max_age above the longest once_per and
  # the longest outage; 0s is no limit. Production needs 3 replicas.
  max_age: 30d
  replicas: 1
  # At this size the oldest messages are dropped. Without it there is no limit, or
  # 1GiB in an account that requires one.
  # max_bytes: 20GiB

  # The keys are those of kafka.tls. A tls:// URL turns TLS on too.
  # tls:
  #   enabled: true
  #   ca_file: ca.pem
  #   cert_file: client.pem
  #   key_file: client-key.pem
  #   server_name: nats.internal
  #   insecure_skip_verify: false

  # At most one kind of credential. NATS_CREDS is used if there is none.
  # creds_file: weir.creds
  # nkey_seed: {file: weir.nk}
  # token: ${NATS_TOKEN}
  # username: weir
  # password: ${NATS_PASSWORD}

# Snapshots keep histories through restarts, longer than the topic keeps records.
# They go to a JetStream object store, and hold account data. See docs/snapshots.md.
snapshots:
  # auto: if the rules have a history. always: also without, for a quick start
  # with a long window. never: a start replays all that the histories cover.
  save: auto
  # One is also saved on a clean stop. The topic must reach back two intervals.
  interval: 10m
  # The default is the stream's name and _SNAPSHOTS. Weir creates it if it is
  # missing, with as many replicas as the stream has.
  # bucket: WEIR_ALERTS_SNAPSHOTS
  # For a bucket that Weir creates. It needs room for three snapshots of each graph.
  # max_bytes: 10GiB

http:
  # The address of the console, /metrics, /healthz and /readyz, or "off". Beyond
  # loopback the console needs auth.password or no_auth; metrics and probes never do.
  # If nothing sets it and this port is taken, a free one is used and logged.
  listen: 127.0.0.1:9470

  # HTTP Basic authentication. Use it with TLS, here or in a proxy.
  # auth:
  #   username: weir
  #   password: ${CONSOLE_PASSWORD}

  # Shows account data to anyone who can reach the address. Set it only where a
  # proxy or the network decides who that is.
  no_auth: false

  # The names that the console answers to, besides localhost and IP addresses.
  # hosts: [weir.example.com]

  # Refuses verdicts, which are all that the console writes.
  read_only: false

  # The header in which a proxy names the user, who is then a verdict's author. Set it
  # only if nobody can reach the console around that proxy.
  # user_header: X-Forwarded-User

  # The memory for the console's index of cases. At the limit it leaves out the cases
  # that have been quiet for longest. See docs/cases.md.
  case_memory_mib: 768

  # Serves everything over HTTPS. Both files are reread at each connection.
  # tls:
  #   cert_file: server.pem
  #   key_file: server-key.pem

# What weir forward sends, and where. See docs/forward.md.
forward:
  # JetStream keeps the forwarder's place under this name. Each receiver needs its own.
  # name: tickets
  # url: ${TICKETS_URL}
  # json, or slack for a message to an incoming webhook.
  payload: json
  # Where a new name starts: latest, earliest, or a time of publishing.
  start: latest
  # Send cases and not alerts: when one opens, and when it has grown and then
  # gained no alert for the quiet time.
  cases: false
  quiet: 5m
  # An alert must have one of these rules, one of these tags, and this severity or more.
  # rules: [round-trip]
  # tags: [aml]
  severity: low
  # Where people reach the console. Without it, messages have no link.
  # console_url: https://weir.example.com

  # Signs each request. While you replace it, the old one signs too.
  # secret: ${WEBHOOK_SECRET}
  # old_secret: ${OLD_WEBHOOK_SECRET}
  # The value of an Authorization header.
  # authorization: Bearer ${TICKETS_TOKEN}
  # The keys are those of kafka.tls.
  # tls:
  #   ca_file: ca.pem

  # How long one request may take.
  timeout: 15s
  # How long an event that gets a server error may hold up the others before it
  # is set aside. A receiver that is down or overloaded is waited for regardless.
  retry_for: 15m
  # The address of the forwarder's metrics and probes.
  # listen: 127.0.0.1:9471

log:
  # debug, info, warn or error.
  level: info
  # text or json. Logs go to standard error.
  format: text
