#!/usr/bin/env bash
# Runs Apache Kafka on loopback for the integration tests. It needs Java 17,
# Maven and OpenSSL, and fetches the broker from Maven Central once.
#
#   eval "$(integration/kafka.sh start)"   start empty; set WEIR_TEST_KAFKA*
#   integration/kafka.sh groups --describe --all-groups   kafka-consumer-groups
#   integration/kafka.sh stop
#
# KAFKA_PORT (default 19092) is the plain listener. The next port wants mutual
# TLS and SASL (PLAIN, SCRAM or unsigned OAUTHBEARER; user weir, password
# weir-secret), and ends each SCRAM-SHA-512 session after 3 s. The port after
# that is the controller's.
set -euo pipefail

readonly version=4.4.0
readonly port=${KAFKA_PORT:-19092}
readonly cache=${XDG_CACHE_HOME:-$HOME/.cache}/weir/kafka-$version
readonly state=$cache/port-$port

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
		log.dirs=$state/data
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
		ssl.keystore.location=$state/keystore.pem
		ssl.truststore.type=PEM
		ssl.truststore.location=$state/ca.pem
		listener.name.secure.ssl.client.auth=required
		sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
		listener.name.secure.plain.sasl.jaas.config=$module.plain.PlainLoginModule required user_weir="weir-secret";
		listener.name.secure.scram-sha-256.sasl.jaas.config=$module.scram.ScramLoginModule required;
		listener.name.secure.scram-sha-512.sasl.jaas.config=$module.scram.ScramLoginModule required;
		listener.name.secure.scram-sha-512.connections.max.reauth.ms=3000
		listener.name.secure.oauthbearer.sasl.jaas.config=$module.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";
	SETTINGS
}

# is_running checks the command line too, since process ids are reused.
is_running() {
	[[ -f $state/pid ]] && ps -ww -o args= -p "$(<"$state/pid")" | grep -qF "$state/server.properties"
}

is_listening() { (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; }

launch() {
	is_listening && die "port $port is taken; set KAFKA_PORT"
	fetch kafka_2.13
	rm -rf "$state"
	mkdir -p "$state"
	cd "$state"
	settings >server.properties
	make_certificates >log 2>&1 || die "cannot make certificates: $(<log)"
	(run kafka_2.13 kafka.tools.StorageTool format --standalone --config server.properties --cluster-id weir-integration-tests \
		--add-scram 'SCRAM-SHA-256=[name=weir,password=weir-secret]' \
		--add-scram 'SCRAM-SHA-512=[name=weir,password=weir-secret]') >log 2>&1 || die "cannot format the storage: $(<log)"
	run kafka_2.13 kafka.Kafka "$state/server.properties" </dev/null >log 2>&1 &
	echo $! >pid
	for _ in {1..600}; do
		is_listening && return
		kill -0 $! 2>/dev/null || break
		sleep 0.2
	done
	tail -n 40 log >&2
	stop
	die "the broker did not start"
}

stop() {
	# The data is thrown away, so there is nothing to shut down cleanly for.
	if is_running; then kill -KILL "$(<"$state/pid")"; fi
	while is_running; do sleep 0.1; done
	rm -rf "$state"
}

case ${1:-} in
start)
	is_running || launch
	printf 'export WEIR_TEST_KAFKA=%q WEIR_TEST_KAFKA_SECURE=%q WEIR_TEST_KAFKA_CERTS=%q\n' \
		"127.0.0.1:$port" "127.0.0.1:$((port + 1))" "$state"
	;;
stop) stop ;;
groups)
	fetch kafka-tools
	run kafka-tools org.apache.kafka.tools.consumer.group.ConsumerGroupCommand --bootstrap-server "127.0.0.1:$port" "${@:2}"
	;;
*) die "usage: kafka.sh start | stop | groups ARGS..." ;;
esac
