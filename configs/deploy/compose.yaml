# Weir with one Kafka broker, one NATS server, Prometheus and Grafana, for trying
# it out. Every port is published on loopback only.
#
#   CONSOLE_PASSWORD=choose-one docker compose --file configs/deploy/compose.yaml up --build
#   weir feed payments.csv
#   weir tail
#
# The console is at http://localhost:9470 (user weir), Grafana at
# http://localhost:3000 and Prometheus at http://localhost:9090.
name: weir

services:
  weir:
    build:
      context: ../..
      dockerfile: configs/deploy/Dockerfile
    command: [run, --rules, /etc/weir/rules]
    environment:
      WEIR_KAFKA_BROKERS: kafka:19092
      WEIR_NATS_URL: nats://nats:4222
      WEIR_HTTP_AUTH_PASSWORD: ${CONSOLE_PASSWORD:?set CONSOLE_PASSWORD}
    # Edits to the rules take effect without a restart.
    volumes: ["../rules:/etc/weir/rules:ro"]
    ports: ["127.0.0.1:9470:9470"]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on:
      topic: {condition: service_completed_successfully}
      nats: {condition: service_started}

  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    ports: ["127.0.0.1:9092:9092"]

  # Creates the topic and exits. Retention has to outlast the rules' windows.
  topic:
    image: apache/kafka:4.4.0
    entrypoint: [/opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092"]
    command: [--create, --if-not-exists, --topic, edges, --partitions, "4", --config, retention.ms=1209600000]
    restart: on-failure
    depends_on: [kafka]

  nats:
    image: nats:2.15
    command: [--config, /etc/nats/nats.conf]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats:/data"]
    ports: ["127.0.0.1:4222:4222"]

  prometheus:
    image: prom/prometheus:v3.5.0
    command: [--config.file=/etc/weir/prometheus.yaml, --storage.tsdb.path=/prometheus]
    volumes: ["./prometheus:/etc/weir:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/weir/dashboard.json
    volumes:
      - ./grafana/dashboard.json:/etc/weir/dashboard.json:ro
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/weir.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/weir.yaml:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  kafka:
  nats:
