// Package kafka reads the edges of Kafka topics in log order, and writes records
// to them.
//
// A [Client] knows the topics. A [Group] is a member of a consumer group, which
// assigns shards of the work and keeps a [Checkpoint]. A [Reader] starts from a
// checkpoint, replays the window before it, and goes on. It reads only committed
// transactions, and every record becomes an edge, is skipped by the mapping, or is
// handed on as a [Reject]. A graph is the partitions whose edges are matched together:
// all of them, or with [GroupOptions.ByPartition] those that have one number.
//
// A reader holds one connection and at most two fetches for each partition, so a
// caller that stops taking batches stops the reading.
//
// Connections, TLS and SASL are kafka-go's. Responses are decoded by franz-go,
// since kafka-go's decoder delivers aborted records.
//
// The group protocol is spoken here because kafka-go's ConsumerGroup cannot carry it:
//
//   - Its commits have no metadata, and that is where the checkpoint is stored.
//   - Its assignments are lists of partitions, with no room for shards or their reporters.
//   - It leaves the group when a join fails, so an outage would cost each member its window.
//   - It does not tell when a heartbeat was last answered, which [Group.Current] needs.
package kafka
