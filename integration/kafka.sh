#!/usr/bin/env bash
# Runs Apache Kafka on loopback for the integration tests. It needs Java 17,
# Maven and OpenSSL, and fetches the broker from Maven Central once.
#
#   eval "$(integration/kafka.sh start)"   start empty; set WEIR_TEST_KAFKA*
#   integration/kafka.sh groups --describe --all-groups   kafka-consumer-groups
#   eval "$(integration/kafka.sh cluster)" start three brokers; set WEIR_TEST_KAFKA_CLUSTER
#   integration/kafka.sh kill N            kill -9 broker 1, 2 or 3 of those
#   integration/kafka.sh revive N          start it again, with its data
#   integration/kafka.sh stop              stop all, and delete their data
#
# KAFKA_PORT (default 19092) is the plain listener. The next port wants mutual
# TLS and SASL (PLAIN, SCRAM or unsigned OAUTHBEARER; user weir, password
# weir-secret), and ends each SCRAM-SHA-512 session after 3 s. The port after
# that is the controller's. The cluster takes the next four: its controller's,
# and one for each broker. It finds a dead broker as slowly as Kafka's defaults do.
set -euo pipefail

readonly version=4.4.0
readonly port=${KAFKA_PORT:-19092}
readonly cache=${XDG_CACHE_HOME:-$HOME/.cache}/weir/kafka-$version
readonly state=$cache/port-$port
readonly single=$state/single

die() {
	echo "kafka.sh: $*" >&2
	exit 1
}

# fetch ARTIFACT puts its jars, and those that it needs, in $cache/ARTIFACT.
fetch() {
	[[ -d $cache/$1 ]] && return
	local work
	mkdir -p "$cache"
	work=$(mktemp -d "$cache/fetch.XXXXXX")
	cat >"$work/pom.xml" <<-POM
		<project>
		  <modelVersion>4.0.0</modelVersion>
		  <groupId>weir</groupId><artifactId>broker</artifactId><version>1</version>
		  <dependencies>
		    <dependency><groupId>org.apache.kafka</groupId><artifactId>$1</artifactId><version>$version</version></dependency>
		    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
		  </dependencies>
		</project>
	POM
	echo "kafka.sh: fetching $1 $version" >&2
	mvn --batch-mode --quiet --file "$work/pom.xml" dependency:copy-dependencies \
		-DoutputDirectory="$work/jars" -DexcludeArtifactIds=log4j-slf4j-impl >&2
	mv "$work/jars" "$cache/$1"
	rm -r "$work"
}

# run ARTIFACT CLASS ARGS... becomes a JVM that is tuned to start quickly.
run() {
	exec java -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Dorg.slf4j.simpleLogger.defaultLogLevel=warn \
		-cp "$cache/$1/*" "${@:2}"
}

make_certificates() {
	local new=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30)
	"${new[@]}" -subj /CN=weir-test-ca -keyout ca-key.pem -out ca.pem
	for name in broker client; do
		"${new[@]}" -subj "/CN=$name" -CA ca.pem -CAkey ca-key.pem -keyout "$name-key.pem" -out "$name.pem" \
			-addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
	done
	cat broker-key.pem broker.pem >keystore.pem
}

settings() {
	local module=org.apache.kafka.common.security
	cat <<-SETTINGS
		process.roles=broker,controller
		node.id=1
		log.dirs=$single/data
		listeners=PLAIN://127.0.0.1:$port,SECURE://127.0.0.1:$((port + 1)),CONTROLLER://127.0.0.1:$((port + 2))
		listener.security.protocol.map=PLAIN:PLAINTEXT,SECURE:SASL_SSL,CONTROLLER:PLAINTEXT
		inter.broker.listener.name=PLAIN
		controller.listener.names=CONTROLLER
		controller.quorum.bootstrap.servers=127.0.0.1:$((port + 2))

		auto.create.topics.enable=false
		group.initial.rebalance.delay.ms=0
		group.min.session.timeout.ms=100
		offsets.topic.num.partitions=1
		offsets.topic.replication.factor=1
		transaction.state.log.num.partitions=1
		transaction.state.log.replication.factor=1
		transaction.state.log.min.isr=1
		share.coordinator.state.topic.replication.factor=1
		share.coordinator.state.topic.min.isr=1
		log.cleaner.backoff.ms=200
		log.cleaner.dedupe.buffer.size=8388608

		ssl.keystore.type=PEM
		ssl.keystore.location=$single/keystore.pem
		ssl.truststore.type=PEM
		ssl.truststore.location=$single/ca.pem
		listener.name.secure.ssl.client.auth=required
		sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
		listener.name.secure.plain.sasl.jaas.config=$module.plain.PlainLoginModule required user_weir="weir-secret";
		listener.name.secure.scram-sha-256.sasl.jaas.config=$module.scram.ScramLoginModule required;
		listener.name.secure.scram-sha-512.sasl.jaas.config=$module.scram.ScramLoginModule required;
		listener.name.secure.scram-sha-512.connections.max.reauth.ms=3000
		listener.name.secure.oauthbearer.sasl.jaas.config=$module.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";
	SETTINGS
}

# cluster_settings N prints those of a broker, or for 0 of the controller. That is a
# process of its own, so that two brokers can be down at once.
cluster_settings() {
	local role=broker listener=PLAIN
	(($1 == 0)) && role=controller listener=CONTROLLER
	cat <<-SETTINGS
		process.roles=$role
		node.id=$1
		log.dirs=$state/node-$1/data
		listeners=$listener://127.0.0.1:$(cluster_port "$1")
		listener.security.protocol.map=PLAIN:PLAINTEXT,CONTROLLER:PLAINTEXT
		inter.broker.listener.name=PLAIN
		controller.listener.names=CONTROLLER
		controller.quorum.voters=0@127.0.0.1:$(cluster_port 0)

		auto.create.topics.enable=false
		group.initial.rebalance.delay.ms=0
		group.min.session.timeout.ms=100
		offsets.topic.num.partitions=3
		log.cleaner.dedupe.buffer.size=8388608
	SETTINGS
}

cluster_port() { echo $((port + 3 + $1)); }

# is_running DIR checks the command line too, since process ids are reused.
is_running() {
	[[ -f $1/pid ]] && ps -ww -o args= -p "$(<"$1/pid")" | grep -qF "$1/server.properties"
}

is_listening() { (: <"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# format DIR ARGS... makes empty storage for the settings on standard input.
format() {
	rm -rf "$1"
	mkdir -p "$1"
	cat >"$1/server.properties"
	[[ $1 == "$single" ]] && { (cd "$1" && make_certificates) >"$1/log" 2>&1 || die "cannot make certificates: $(<"$1/log")"; }
	(run kafka_2.13 kafka.tools.StorageTool format --config "$1/server.properties" --cluster-id weir-integration-tests "${@:2}") \
		>"$1/log" 2>&1 || die "cannot format the storage: $(<"$1/log")"
}

# launch DIR PORT starts a server, unless it is running.
launch() {
	is_running "$1" && return
	is_listening "$2" && die "port $2 is taken; set KAFKA_PORT"
	run kafka_2.13 kafka.Kafka "$1/server.properties" </dev/null >>"$1/log" 2>&1 &
	echo $! >"$1/pid"
}

# await DIR PORT waits for a server to listen.
await() {
	for _ in {1..600}; do
		is_listening "$2" && return
		kill -0 "$(<"$1/pid")" 2>/dev/null || break
		sleep 0.2
	done
	tail -n 40 "$1/log" >&2
	kill_server "$1"
	die "the server on port $2 did not start"
}

kill_server() {
	if is_running "$1"; then kill -KILL "$(<"$1/pid")"; fi
	while is_running "$1"; do sleep 0.1; done
}

start_single() {
	fetch kafka_2.13
	is_running "$single" || settings | format "$single" --standalone \
		--add-scram 'SCRAM-SHA-256=[name=weir,password=weir-secret]' \
		--add-scram 'SCRAM-SHA-512=[name=weir,password=weir-secret]'
	launch "$single" "$port"
	await "$single" "$port"
}

start_cluster() {
	fetch kafka_2.13
	local n
	for n in 0 1 2 3; do
		[[ -d $state/node-$n ]] || cluster_settings "$n" | format "$state/node-$n"
		launch "$state/node-$n" "$(cluster_port "$n")"
	done
	for n in 0 1 2 3; do await "$state/node-$n" "$(cluster_port "$n")"; done
}

need_broker() { [[ ${1:-} == [123] && -d $state/node-$1 ]] || die "name broker 1, 2 or 3 of a cluster that has been started"; }

case ${1:-} in
start)
	start_single
	printf 'export WEIR_TEST_KAFKA=%q WEIR_TEST_KAFKA_SECURE=%q WEIR_TEST_KAFKA_CERTS=%q\n' \
		"127.0.0.1:$port" "127.0.0.1:$((port + 1))" "$single"
	;;
cluster)
	start_cluster
	printf 'export KAFKA_PORT=%d WEIR_TEST_KAFKA_CLUSTER=127.0.0.1:%d,127.0.0.1:%d,127.0.0.1:%d\n' \
		"$port" "$(cluster_port 1)" "$(cluster_port 2)" "$(cluster_port 3)"
	;;
kill)
	need_broker "${2:-}"
	kill_server "$state/node-$2"
	;;
revive)
	need_broker "${2:-}"
	launch "$state/node-$2" "$(cluster_port "$2")"
	await "$state/node-$2" "$(cluster_port "$2")"
	;;
stop)
	# The data is thrown away, so there is nothing to shut down cleanly for.
	for dir in "$state"/*/; do kill_server "${dir%/}"; done
	rm -rf "$state"
	;;
groups)
	fetch kafka-tools
	run kafka-tools org.apache.kafka.tools.consumer.group.ConsumerGroupCommand --bootstrap-server "127.0.0.1:$port" "${@:2}"
	;;
*) die "usage: kafka.sh start | cluster | kill N | revive N | stop | groups ARGS..." ;;
esac
