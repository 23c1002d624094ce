// Package config reads Weir's configuration from one strict YAML file, the
// environment and flags.
//
// [Load] reports every fault at once, each with the line and column, variable
// or flag that it came from. It touches no network. No error quotes a secret or
// a line of the file, since the line might hold one.
//
// A key is a struct field with a yaml tag. A struct checks its own keys in a
// method check(*report), or Validate() error if it belongs to another package.
package config

import (
	"log/slog"
	"strings"
	"time"
)

// Config is the whole configuration. configs/weir.yaml describes each key.
type Config struct {
	Rules     []Path `yaml:"rules"`
	Input     `yaml:",inline"`
	Service   `yaml:",inline"`
	Kafka     Kafka     `yaml:"kafka"`
	NATS      NATS      `yaml:"nats"`
	Snapshots Snapshots `yaml:"snapshots"`
	HTTP      HTTP      `yaml:"http"`
	Forward   Forward   `yaml:"forward"`
	Log       Log       `yaml:"log"`

	origins map[string]origin // by key, for those that were set
}

// Log configures what goes to standard error.
type Log struct {
	Level  slog.Level `yaml:"level"`
	Format string     `yaml:"format"`
}

// Default returns the configuration that holds where nothing is set.
func Default() *Config {
	return &Config{
		Kafka:     Kafka{Brokers: []string{"127.0.0.1:9092"}, Topic: "edges", Group: "weir", ClientID: "weir", SessionTimeout: 8 * time.Second},
		NATS:      NATS{URL: "nats://127.0.0.1:4222", Stream: "WEIR_ALERTS", Prefix: "weir", MaxAge: 30 * 24 * time.Hour, Replicas: 1},
		Service:   defaultService(),
		Snapshots: Snapshots{Save: SaveAuto, Interval: 10 * time.Minute},
		HTTP:      defaultHTTP(),
		Forward:   defaultForward(),
		Log:       Log{Level: slog.LevelInfo, Format: "text"},
	}
}

// IsSet reports whether the file, a variable or a flag set key, such as
// "kafka.topic", or any key below it.
func (c *Config) IsSet(key string) bool {
	for set := range c.origins {
		if set == key || strings.HasPrefix(set, key+".") {
			return true
		}
	}
	return false
}

// RulePaths returns the rule files and folders.
func (c *Config) RulePaths() []string {
	paths := make([]string, len(c.Rules))
	for i, p := range c.Rules {
		paths[i] = string(p)
	}
	return paths
}

func (l *Log) check(r *report) {
	r.oneOf("format", l.Format, "text", "json")
}
