// Package sink encodes alerts and delivers them: as JSON or text to a writer with
// a [Printer], and exactly once to a JetStream stream with a [Stream].
//
// A Stream takes the stream itself as the record of what has been published. It
// remembers the id of each message there that could be derived again, leaves such
// messages out, and makes every publish conditional on nobody having written what
// it has not read. So it needs neither the server's duplicate window nor a promise
// that it is the only writer. Its memory is about 60 bytes for each alert since
// the last checkpoint or in a current once_per period.
package sink
