package config

import (
	"math"
	"time"
)

// The values of [Service.Graph].
const (
	GraphTopic     = "topic"
	GraphPartition = "partition"
)

// maxShards is far more than is useful, since every instance still reads every edge.
const maxShards = 256

// Service says how the running service orders edges and divides its work.
type Service struct {
	Lateness        time.Duration `yaml:"lateness"`
	AllowedLateness time.Duration `yaml:"allowed_lateness"`
	MaxFuture       time.Duration `yaml:"max_future"`
	Recent          time.Duration `yaml:"recent"`
	MaxEdges        int           `yaml:"max_edges"`
	Graph           string        `yaml:"graph"`
	Shards          int           `yaml:"shards"`
}

func defaultService() Service {
	return Service{Lateness: time.Second, AllowedLateness: 5 * time.Minute, MaxFuture: 5 * time.Minute, Recent: 6 * time.Hour, Graph: GraphTopic, Shards: 1}
}

func (s *Service) check(r *report) {
	r.oneOf("graph", s.Graph, GraphTopic, GraphPartition)
	switch {
	case s.Shards < 1 || s.Shards > maxShards:
		r.errorf("shards", "want 1 to %d, not %d", maxShards, s.Shards)
	case s.Shards > 1 && s.Graph == GraphPartition:
		r.errorf("shards", "is for graph: topic; with graph: partition the partitions are the shards")
	}
	if s.MaxEdges < 0 || s.MaxEdges > math.MaxInt32 {
		r.errorf("max_edges", "want 0 to %d, not %d", math.MaxInt32, s.MaxEdges)
	}
}
