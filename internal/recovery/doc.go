// Package recovery decides what a checkpoint means: what is stored, where a start
// reads from, which edges it matches, and which alerts it leaves out. It has no
// clock and does no I/O, so all of it runs under simulated faults.
//
// A checkpoint is one [Progress] for each partition of a graph. It covers the
// accepted edges that are before both its Seen offset and its Time, and promises:
//
//   - The stream holds every alert that the covered edges raise.
//   - The records from Start on hold every covered edge that a later alert can need.
//   - No edge older than Horizon will be accepted, and the stream holds no alert
//     from Horizon on at or before the sequence number [Entry.Output].
//
// So a start replays the covered edges without matching, matches all others, and
// leaves out the alerts that it finds in the stream after Output. An older
// checkpoint keeps the same promises, and is always safe to start from.
//
// In the order of an instance's life:
//
//   - [Load] turns what the group has stored into the entries to start from.
//   - A [Snapshot] that the checkpoint [Follows] spares it the edges before a [Boundary].
//   - [FindWindow] moves Start back, if the entries do not reach far enough.
//   - A [Tracker] classifies each edge that is read, and yields new checkpoints.
//   - A [Ledger] holds the messages of the stream that could be derived again.
//   - [Entry.Least] combines the checkpoints of several shards into the group's.
package recovery
