// Package ingest turns records into edges.
//
// A [Mapping] says where a record has the parts of an edge. A [Decoder] applies
// it to Kafka records in JSON, delimited text, Avro, Protobuf or Debezium's
// envelope: see [Decoder.AppendEdges]. The subpackages file and kafka read whole inputs, and deliver their
// edges in log order.
//
// Decoding is a pure function of the record and the configuration, so a replay
// gives the same edges. Where a record could be read in two ways it is rejected,
// with the setting that would settle it. JSON and delimited text are read in one
// pass, with no allocation but the blocks that many edges' strings share.
package ingest
