// Package ingest turns records into edges.
//
// A program that embeds Weir needs one of three things:
//
//   - To read files, [github.com/weir/weir/ingest/file.Read].
//   - To decode Kafka records that it fetches itself, [NewDecoder] and
//     [Decoder.AppendEdges]. A record that cannot be used gives a [Rejection].
//   - To have topics fetched and merged into time order as well, the subpackage kafka.
//
// Each takes a [Mapping], which says where a record has the parts of an edge. Its zero
// value finds the usual names. Avro and Protobuf also need a [Registry].
//
// Decoding is a pure function of the record and the configuration, so a replay
// gives the same edges. Where a record could be read in two ways it is rejected,
// with the setting that would settle it. JSON and delimited text are read in one
// pass, and the strings of many edges share one allocation.
package ingest
