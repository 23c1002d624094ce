// Package simulation tests recovery without brokers. It has no code but its tests.
//
// The real merge, tracker, ledger and stored entries run between models of Kafka, the
// detector and the stream. A seed chooses the settings, the traffic, the order of every
// step, and the faults: crashes, takeovers by a standby, stale commits, stalled
// watermarks, deleted records, unclean elections, starts from a snapshot, and an upgrade
// from a release that took no late edges.
//
//	go test ./ingest/internal/simulation -runs 10000
package simulation
