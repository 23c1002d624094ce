package config

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/units"
)

// Kafka says where edges come from.
type Kafka struct {
	Brokers  []string `yaml:"brokers"`
	Topic    string   `yaml:"topic"`
	Topics   []Topic  `yaml:"topics"`
	Group    string   `yaml:"group"`
	From     From     `yaml:"from"`
	ClientID string   `yaml:"client_id"`
	TLS      TLS      `yaml:"tls"`
	SASL     SASL     `yaml:"sasl"`

	SessionTimeout time.Duration `yaml:"session_timeout"`
}

// Cluster returns what it takes to connect.
func (k *Kafka) Cluster() (kafka.Cluster, error) {
	tlsConfig, err := k.TLS.Client()
	if err != nil {
		return kafka.Cluster{}, fmt.Errorf("kafka.tls: %w", err)
	}
	mechanism, err := k.SASL.mechanism()
	if err != nil {
		return kafka.Cluster{}, fmt.Errorf("kafka.sasl: %w", err)
	}
	return kafka.Cluster{Brokers: k.Brokers, ClientID: k.ClientID, TLS: tlsConfig, SASL: mechanism}, nil
}

func (k *Kafka) check(r *report) {
	if len(k.Brokers) == 0 {
		r.errorf("brokers", "name at least one broker")
	}
	for _, broker := range k.Brokers {
		host, port, _ := net.SplitHostPort(broker)
		switch n, err := strconv.ParseUint(port, 10, 16); {
		case strings.Contains(broker, "@"):
			r.errorf("brokers", "a broker is host:port; credentials go under kafka.sasl")
		case err != nil || n == 0 || host == "" || strings.ContainsAny(host, "/ ,"):
			r.errorf("brokers", "want host:port, such as localhost:9092, not %q", broker)
		}
	}
	k.checkTopics(r)
	if k.Group == "" {
		r.errorf("group", "must not be empty")
	}
	if k.SessionTimeout < time.Second || k.SessionTimeout > time.Hour {
		r.errorf("session_timeout", "want 1s to 1h, not %v", k.SessionTimeout)
	}
}

const maxTopicLen = 249

var topicName = regexp.MustCompile(`^[A-Za-z0-9._-]+$`)

func checkTopic(r *report, key, topic string) {
	if !topicName.MatchString(topic) || len(topic) > maxTopicLen {
		r.errorf(key, "a topic's name is 1 to 249 letters, digits, dots, - and _, not %q", topic)
	}
}

// From says where a new consumer group starts to alert. The zero value is the
// earliest record.
type From struct {
	Latest bool
	Time   time.Time
}

// UnmarshalText reads earliest, latest or a time. A time without a zone is UTC.
func (f *From) UnmarshalText(text []byte) error {
	if word := strings.ToLower(string(text)); word == "earliest" || word == "latest" {
		*f = From{Latest: word == "latest"}
		return nil
	}
	t, err := units.ParseTime(string(text))
	if err != nil {
		return fmt.Errorf("want earliest, latest or a time such as 2026-03-01T09:30:00Z, not %q", text)
	}
	*f = From{Time: t}
	return nil
}

func (f From) String() string {
	switch {
	case f.Latest:
		return "latest"
	case f.Time.IsZero():
		return "earliest"
	default:
		return f.Time.Format(time.RFC3339Nano)
	}
}
