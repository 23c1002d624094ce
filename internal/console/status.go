package console

import (
	"encoding/json"
	"maps"
	"net/http"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/sink"
)

type statusView struct {
	Ready          bool             `json:"ready"`
	Waiting        string           `json:"waiting,omitempty"`
	ReloadError    string           `json:"reload_error,omitempty"`
	Group          string           `json:"group"`
	Topics         []string         `json:"topics"`
	Graph          string           `json:"graph"`
	Shards         int              `json:"shards"`
	Owned          []int            `json:"owned"`
	Members        int              `json:"members"`
	RuleSets       int              `json:"rule_sets"`
	EdgesPerSecond float64          `json:"edges_per_second"`
	Rejected       map[string]int64 `json:"rejected"`
	Graphs         []graphView      `json:"graphs"`
	Lateness       latenessView     `json:"lateness"`
	// Throttled names the rules that are held to a budget.
	Throttled []string      `json:"throttled"`
	Histories []historyView `json:"histories"`
	// Snapshots is nil if none are taken.
	Snapshots *snapshotsView `json:"snapshots,omitempty"`
}

// A latenessView has its durations in seconds.
type latenessView struct {
	Allowed float64      `json:"allowed"`
	Edges   int64        `json:"edges"`
	TooLate int64        `json:"too_late"`
	Longest float64      `json:"longest"`
	Buckets []bucketView `json:"buckets"`
}

type bucketView struct {
	UpTo  float64 `json:"up_to"`
	Edges int64   `json:"edges"`
}

// A historyView has its durations in seconds.
type historyView struct {
	Name      string  `json:"name"`
	Reach     float64 `json:"reach"`
	Within    float64 `json:"within"`
	WarmUp    float64 `json:"warm_up"`
	WarmingUp bool    `json:"warming_up"`
	Limited   bool    `json:"limited"`
	Edges     int64   `json:"edges"`
	Bytes     int64   `json:"bytes"`
	MaxBytes  int64   `json:"max_bytes"`
}

type snapshotsView struct {
	Saved time.Time `json:"saved,omitzero"`
	Bytes int64     `json:"bytes"`
	Error string    `json:"error,omitempty"`
}

type graphView struct {
	ID         int             `json:"id"`
	State      string          `json:"state"`
	Watermark  time.Time       `json:"watermark,omitzero"`
	EdgesRead  int64           `json:"edges_read"`
	Duplicates int64           `json:"duplicates"`
	Window     windowView      `json:"window"`
	Partitions []partitionView `json:"partitions"`
}

type windowView struct {
	Edges        int       `json:"edges"`
	Nodes        int       `json:"nodes"`
	Bytes        int64     `json:"bytes"`
	Oldest       time.Time `json:"oldest,omitzero"`
	Newest       time.Time `json:"newest,omitzero"`
	EvictedEarly int64     `json:"evicted_early"`
}

type partitionView struct {
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
	End       int64  `json:"end"`
	Lag       int64  `json:"lag"`
}

func (c *console) getStatus(*http.Request) (statusView, error) {
	s := c.service.Status()
	v := statusView{
		Ready: s.Ready, Waiting: s.Waiting, ReloadError: s.ReloadError,
		Group: s.Group, Topics: notNil(s.Topics), Graph: s.Graph, Shards: s.Shards,
		Owned: notNil(s.Owned), Members: s.Members, RuleSets: s.RuleSets,
		EdgesPerSecond: c.rates.edgesPerSecond(sampleOf(s, time.Now())),
		Rejected:       map[string]int64{}, Graphs: []graphView{}, Lateness: viewLateness(&s.Lateness),
		Throttled: []string{}, Histories: []historyView{},
	}
	maps.Copy(v.Rejected, s.Rejected)
	for i := range s.Graphs {
		v.Graphs = append(v.Graphs, viewGraph(&s.Graphs[i]))
	}
	for _, r := range s.Rules {
		if r.Throttled {
			v.Throttled = append(v.Throttled, r.Rule.Name)
		}
	}
	for _, h := range s.Histories {
		v.Histories = append(v.Histories, historyView{
			Name: h.Name, Reach: h.Reach.Seconds(), Within: h.Within.Seconds(), WarmUp: h.WarmUp.Seconds(),
			WarmingUp: h.WarmingUp, Limited: h.Limited, Edges: h.Edges, Bytes: h.Bytes, MaxBytes: h.MaxBytes,
		})
	}
	if s.Snapshots.Enabled {
		v.Snapshots = &snapshotsView{s.Snapshots.Saved.UTC(), s.Snapshots.Bytes, s.Snapshots.Error}
	}
	return v, nil
}

func viewLateness(l *service.LatenessStatus) latenessView {
	v := latenessView{l.Allowed.Seconds(), l.Edges, l.TooLate, l.Longest.Seconds(), []bucketView{}}
	for _, b := range l.Buckets {
		v.Buckets = append(v.Buckets, bucketView{b.UpTo.Seconds(), b.Edges})
	}
	return v
}

func viewGraph(g *service.GraphStatus) graphView {
	stats := &g.Stats
	v := graphView{
		ID: g.ID, State: g.State, Watermark: g.Watermark.UTC(), EdgesRead: stats.Edges, Duplicates: stats.Duplicates,
		Window:     windowView{Edges: stats.WindowEdges, Nodes: stats.WindowNodes, Bytes: stats.WindowBytes, EvictedEarly: stats.CapEvicted},
		Partitions: []partitionView{},
	}
	if stats.WindowEdges > 0 {
		v.Window.Oldest, v.Window.Newest = time.Unix(0, stats.Oldest).UTC(), time.Unix(0, stats.Newest).UTC()
	}
	for _, p := range g.Partitions {
		v.Partitions = append(v.Partitions, partitionView(p))
	}
	return v
}

// maxEventBytes is the length to which a listed reject or notice is shortened.
const maxEventBytes = 2048

func (c *console) listRejects(r *http.Request) (page[json.RawMessage], error) {
	return searchFor(r, c.stream, "rejected.*", func(m *jetstream.RawStreamMsg) (json.RawMessage, bool) {
		reject, err := sink.DecodeReject(m.Data)
		return sink.AppendReject(nil, &reject, maxEventBytes), err == nil
	})
}

func (c *console) listNotices(r *http.Request) (page[json.RawMessage], error) {
	return searchFor(r, c.stream, "notices.*", func(m *jetstream.RawStreamMsg) (json.RawMessage, bool) {
		notice, err := sink.DecodeNotice(m.Data)
		return sink.AppendNotice(nil, &notice, maxEventBytes), err == nil
	})
}
