// Package sink encodes alerts and delivers them.
//
// Most programs need only a few of its names:
//
//   - To print the alerts of an embedded detector, as JSON Lines or as text, pass each
//     to [Printer.Alert]. [AppendAlert] gives the JSON alone.
//   - To read what Weir has published, use [DecodeAlert], [DecodeNotice] and
//     [DecodeReject]. [Server] connects to NATS as Weir does.
//
// The rest is how weir run stores each alert in JetStream exactly once: it calls [Open]
// for a [Stream], and sends the messages of each graph through an [Outbox].
//
// A Stream uses the stream itself as the record of what has been published. Each outbox has a
// ledger: the ids of the stored messages that a replay could produce again. Those are left out, and
// every publish is conditional on nobody having written what the Stream has not read. So it needs
// neither the server's duplicate window nor to be the only writer. A ledger takes about 60 bytes
// for each alert since the last checkpoint, in a current once_per period, or within a current cap.
package sink
