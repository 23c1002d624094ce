package kafka

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// anyBroker routes a request to one of the seeds.
	anyBroker = -1
	// maxResponseBytes guards against a length read from something that is not Kafka.
	maxResponseBytes = 1 << 30
)

// An exchange carries a franz-go request over a kafka-go connection.
type exchange struct {
	request   kmsg.Request
	broker    int32
	formatter *kmsg.RequestFormatter
	// answered takes the response. wake lets the caller go on while the connection is still held.
	answered chan kmsg.Response
	wake     func()
}

var (
	_ protocol.RawExchanger  = (*exchange)(nil)
	_ protocol.BrokerMessage = (*exchange)(nil)
)

func (e *exchange) ApiKey() protocol.ApiKey { return protocol.ApiKey(e.request.Key()) } //nolint:revive,staticcheck // named by kafka-go

func (e *exchange) Broker(protocol.Cluster) (protocol.Broker, error) {
	return protocol.Broker{ID: e.broker}, nil
}

// Required gives a request without a version the one that kafka-go negotiated.
func (e *exchange) Required(versions map[protocol.ApiKey]int16) bool {
	if e.request.GetVersion() == 0 {
		e.request.SetVersion(versions[e.ApiKey()])
	}
	return true
}

func (e *exchange) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	// A connection carries one request at a time, and is closed after an error.
	const correlationID = 0
	if _, err := conn.Write(e.formatter.AppendRequest(nil, e.request, correlationID)); err != nil {
		return nil, err
	}
	body, err := readFrame(conn)
	if err != nil {
		return nil, err
	}
	response := e.request.ResponseKind()
	if response.IsFlexible() {
		if len(body) == 0 || body[0] != 0 {
			return nil, errors.New("a response has tagged header fields, which no version that was asked for has")
		}
		body = body[1:]
	}
	if err := response.ReadFrom(body); err != nil {
		return nil, err
	}
	e.answered <- response
	if fetched, ok := response.(*kmsg.FetchResponse); ok && fetched.ThrottleMillis > 0 {
		// The broker ignores this connection for that long. Holding it keeps heartbeats from being sent on it.
		e.wake()
		time.Sleep(throttleOf(fetched))
	}
	return e, nil
}

// readFrame returns what follows the length and correlation id of a response.
func readFrame(r io.Reader) ([]byte, error) {
	var header [8]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(header[:])) - 4
	if size < 0 || size > maxResponseBytes {
		return nil, fmt.Errorf("a response claims to be %d bytes long; the limit is %d", size, maxResponseBytes)
	}
	body := make([]byte, size)
	_, err := io.ReadFull(r, body)
	return body, err
}

// codeError returns the error that a response's code stands for, or nil.
func codeError(code int16) error {
	if code == 0 {
		return nil
	}
	return kafkago.Error(code)
}
