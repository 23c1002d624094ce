package config

import (
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"github.com/weir/weir/ingest"
)

// Input says how records become edges.
type Input struct {
	Mapping        ingest.Mapping `yaml:"mapping"`
	Keep           []string       `yaml:"keep"`
	SchemaRegistry SchemaRegistry `yaml:"schema_registry"`
}

// A Topic is one of several that make up the graph.
type Topic struct {
	Name    string         `yaml:"name"`
	Mapping ingest.Mapping `yaml:"mapping"`
}

// Topics returns the topics to read, at least one. Each key that a topic's
// mapping leaves out has its value from the shared mapping.
func (c *Config) Topics() []Topic {
	// A topic that a flag or a variable names beats the file's list.
	if len(c.Kafka.Topics) == 0 || c.IsSet("kafka.topic") {
		i := slices.IndexFunc(c.Kafka.Topics, func(t Topic) bool { return t.Name == c.Kafka.Topic })
		if i < 0 {
			return []Topic{{Name: c.Kafka.Topic, Mapping: c.Mapping}}
		}
		return []Topic{c.listedTopic(i)}
	}
	topics := make([]Topic, len(c.Kafka.Topics))
	for i := range topics {
		topics[i] = c.listedTopic(i)
	}
	return topics
}

func (c *Config) listedTopic(i int) Topic {
	t := c.Kafka.Topics[i]
	for f, value := range reflect.ValueOf(&t.Mapping).Elem().Fields() {
		if value.IsZero() && !c.IsSet(fmt.Sprintf("kafka.topics[%d].mapping.%s", i, f.Tag.Get("yaml"))) {
			value.Set(reflect.ValueOf(c.Mapping).FieldByIndex(f.Index))
		}
	}
	return t
}

func (k *Kafka) checkTopics(r *report) {
	checkTopic(r, "topic", k.Topic)
	if len(k.Topics) > 0 && r.isInFile("topic") {
		r.errorf("topic", "cannot be used with topics; add it to that list")
	}
	for i, t := range k.Topics {
		key := fmt.Sprintf("topics[%d].name", i)
		checkTopic(r, key, t.Name)
		if slices.ContainsFunc(k.Topics[:i], func(earlier Topic) bool { return earlier.Name == t.Name }) {
			r.errorf(key, "%q is listed twice", t.Name)
		}
	}
}

// SchemaRegistry says where the schemas of Avro and Protobuf records are.
type SchemaRegistry struct {
	URL      string `yaml:"url"`
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
	Token    Secret `yaml:"token"`
	TLS      TLS    `yaml:"tls"`
}

// Registry returns a client that has not connected yet, or nil if there is no URL.
func (s *SchemaRegistry) Registry(log *slog.Logger) (*ingest.Registry, error) {
	if s.URL == "" {
		return nil, nil
	}
	o := s.options()
	var err error
	if o.TLS, err = s.TLS.Client(); err != nil {
		return nil, fmt.Errorf("schema_registry.tls: %w", err)
	}
	o.Logger = log
	return ingest.NewRegistry(o)
}

func (s *SchemaRegistry) options() ingest.RegistryOptions {
	return ingest.RegistryOptions{URL: s.URL, Username: s.Username, Password: s.Password.Reveal(), Token: s.Token.Reveal()}
}

func (s *SchemaRegistry) check(r *report) {
	if *s == (SchemaRegistry{}) {
		return
	}
	if _, err := ingest.NewRegistry(s.options()); err != nil {
		r.errorf("url", "%v", err)
	}
	if s.Username == "" && s.Password.isSet() {
		r.errorf("username", "is needed with password")
	}
}
