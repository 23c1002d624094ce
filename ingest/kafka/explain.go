package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"

	kafkago "github.com/segmentio/kafka-go"
)

var (
	// ErrDenied marks a failure that waiting is unlikely to cure: one side
	// refused the other's credentials or certificate, or an ACL is missing.
	ErrDenied = errors.New("access denied")
	// ErrNoTopic marks a topic that the brokers do not list.
	ErrNoTopic = errors.New("no such topic")
)

// explain names the cause of an error from kafka-go, and what to check.
func (c Cluster) explain(err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	if cause := c.denial(err); cause != "" {
		return fmt.Errorf("Kafka at %s: %w: %s", c, ErrDenied, cause)
	}
	var (
		code    kafkago.Error
		network *net.OpError
	)
	switch {
	case errors.Is(err, ErrDenied), errors.As(err, &code):
		return fmt.Errorf("Kafka at %s: %w", c, err)
	case errors.As(err, &network) && network.Op == "dial":
		return fmt.Errorf("Kafka at %s is unreachable: %w", c, network)
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("Kafka at %s does not answer: %w", c, context.DeadlineExceeded)
	case isHangUp(err):
		return fmt.Errorf("Kafka at %s closed the connection (%s): %w", c, c.hangUpHint(), io.EOF)
	default:
		return fmt.Errorf("Kafka at %s: %w", c, err)
	}
}

// denial says what was refused, or returns "" if err is no refusal.
func (c Cluster) denial(err error) string {
	var (
		certificate *tls.CertificateVerificationError
		notTLS      tls.RecordHeaderError
		network     *net.OpError
	)
	switch {
	case errors.As(err, &certificate):
		return "its TLS certificate is not trusted: " + certificate.Err.Error()
	case errors.As(err, &notTLS):
		return "TLS is configured, but the broker does not speak it on this port"
	case errors.As(err, &network) && network.Op == "remote error":
		return "the TLS handshake failed; the broker may want a client certificate, or another one: " + network.Err.Error()
	case errors.Is(err, kafkago.TopicAuthorizationFailed):
		return "no ACL lets this user use the topic"
	case errors.Is(err, kafkago.GroupAuthorizationFailed):
		return "no ACL lets this user use the consumer group"
	case c.SASL == nil:
		return ""
	case errors.Is(err, kafkago.SASLAuthenticationFailed) && c.SASL.Name() == oauthBearerName:
		return "the OAuth token was refused"
	case errors.Is(err, kafkago.SASLAuthenticationFailed):
		return "wrong user name or password for SASL " + c.SASL.Name()
	case errors.Is(err, kafkago.UnsupportedSASLMechanism):
		return "the broker does not offer the SASL mechanism " + c.SASL.Name()
	case errors.Is(err, kafkago.IllegalSASLState):
		return "SASL is configured, but the broker does not use it on this port"
	default:
		return ""
	}
}

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// hangUpHint lists the mismatches that a broker answers only by hanging up.
func (c Cluster) hangUpHint() string {
	switch {
	case c.TLS == nil && c.SASL == nil:
		return "it may be stopping, or may require TLS or SASL"
	case c.TLS == nil:
		return "it may be stopping, or may require TLS"
	case c.SASL == nil:
		return "it may be stopping, may not speak TLS on this port, or may require a client certificate or SASL"
	default:
		return "it may be stopping, may not speak TLS on this port, or may require a client certificate"
	}
}

// noTopic reports a missing topic with the first few that do exist.
func (c Cluster) noTopic(topic string, topics []kafkago.Topic) error {
	const maxListed = 8
	var names []string
	for _, t := range topics {
		if !t.Internal {
			names = append(names, strconv.Quote(t.Name))
		}
	}
	listed := "it lists no topics"
	switch {
	case len(names) > maxListed:
		listed = fmt.Sprintf("it lists %s and %d more", strings.Join(names[:maxListed], ", "), len(names)-maxListed)
	case len(names) > 0:
		listed = "it lists " + strings.Join(names, ", ")
	}
	if c.SASL != nil || c.TLS != nil {
		listed += " for this user, and an ACL can hide a topic"
	}
	return fmt.Errorf("Kafka at %s: %w: %q (%s)", c, ErrNoTopic, topic, listed)
}
