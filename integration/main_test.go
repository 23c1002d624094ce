// Package integration tests the built binary against brokers.
//
// Kafka is kfake, unless WEIR_TEST_KAFKA gives the address of a real broker,
// such as the one that kafka.sh starts. NATS is always embedded.
package integration

import (
	"testing"

	"github.com/weir/weir/integration/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
