package sink

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/weir/weir/detector"
)

// ErrSettings marks a stream or a server that cannot keep the promise of exactly
// once as it is set up.
var ErrSettings = errors.New("unsuitable stream")

const (
	// headerRoom is kept free in each message for its subject and headers.
	headerRoom = 1024
	// minMessageBytes leaves room for the shortest form of an alert.
	minMessageBytes = 2048
)

// settings is what publishing has to know of the stream. It is not changed.
type settings struct {
	config  jetstream.StreamConfig
	created time.Time
	// claims says that writers fence each other share by share: see [Stream.round].
	claims   bool
	maxBytes int // of a message's body
}

// inspect reads the stream's settings, creating it if it is missing, and returns
// its last sequence number.
func (s *Stream) inspect(ctx context.Context) (uint64, error) {
	if !s.serverIs(2, 9) {
		return 0, fmt.Errorf("%w: nats-server %s cannot search a stream; use 2.9 or later", ErrSettings, s.conn.ConnectedServerVersion())
	}
	stream, err := s.js.Stream(ctx, s.options.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = s.create(ctx)
	}
	if err != nil {
		return 0, err
	}
	info := stream.CachedInfo()
	if info.Cluster != nil && info.Config.Replicas > 1 && info.Cluster.Leader == "" {
		return 0, errors.New("it has no leader") // and a follower's state may be old
	}
	if fault := s.unsuitable(&info.Config); fault != "" {
		return 0, fmt.Errorf("%w: %s %s", ErrSettings, s.options.Name, fault)
	}
	next := s.newSettings(info)
	if old := s.settings.Swap(next); old == nil {
		s.advise(next)
	} else if !old.created.Equal(next.created) || info.State.LastSeq < max(s.read, s.expected) {
		s.options.Logger.Warn("the stream was replaced or has lost its newest messages; alerts that it held are not published again", "stream", s.options.Name)
		s.startOver()
	}
	return info.State.LastSeq, nil
}

func (s *Stream) create(ctx context.Context) (jetstream.Stream, error) {
	o := s.options
	stream, err := s.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: o.Name, Description: "Alerts, rejected records and notices from Weir", Subjects: []string{o.Prefix + ".>"},
		Storage: jetstream.FileStorage, MaxAge: o.MaxAge, Replicas: o.Replicas, AllowAtomicPublish: s.serverIs(2, 12),
	})
	switch refusal, _ := errors.AsType[*jetstream.APIError](err); {
	case err == nil:
		o.Logger.Info("created the stream", "stream", o.Name, "subjects", o.Prefix+".>", "max_age", o.MaxAge, "replicas", o.Replicas)
	case errors.Is(err, jetstream.ErrStreamNameAlreadyInUse):
		return s.js.Stream(ctx, o.Name)
	case refusal != nil && (refusal.ErrorCode == codeSubjectOverlap || refusal.ErrorCode == codeNotClustered):
		return nil, fmt.Errorf("%w: %s cannot be created for %s.>: %s", ErrSettings, o.Name, o.Prefix, refusal.Description)
	}
	return stream, err
}

// unsuitable names the setting that would break the promise, or returns "".
func (s *Stream) unsuitable(c *jetstream.StreamConfig) string {
	switch {
	case c.Retention != jetstream.LimitsPolicy:
		return fmt.Sprintf("has %s retention, which deletes the alerts that recovery must see; it needs limits retention",
			strings.ToLower(c.Retention.String()))
	case c.Sealed:
		return "is sealed"
	case c.Mirror != nil:
		return "is a mirror, which takes no messages"
	case c.NoAck:
		return "has no_ack set, so no alert would be confirmed"
	case c.MaxMsgSize > 0 && c.MaxMsgSize < minMessageBytes:
		return fmt.Sprintf("has a max_msg_size of %d; it needs at least %d", c.MaxMsgSize, minMessageBytes)
	}
	for _, kind := range []string{"alerts", "rejected", "notices"} {
		if subject := s.options.Prefix + "." + kind + ".*"; !covers(c.Subjects, subject) {
			return fmt.Sprintf("has the subjects %v, which leave out %s; give it %s.>", c.Subjects, subject, s.options.Prefix)
		}
	}
	return ""
}

func (s *Stream) newSettings(info *jetstream.StreamInfo) *settings {
	c := info.Config
	limit := s.conn.MaxPayload()
	for _, other := range []int64{int64(c.MaxMsgSize), c.MaxBytes / 2} {
		if other > 0 {
			limit = min(limit, other)
		}
	}
	return &settings{
		config: c, created: info.Created, maxBytes: int(max(limit, minMessageBytes)) - headerRoom,
		claims: s.serverIs(2, 11) && covers(c.Subjects, s.options.Prefix+".claims.*.*") && c.SubjectTransform == nil,
	}
}

// advise warns of settings that are allowed but weak.
func (s *Stream) advise(set *settings) {
	log := s.options.Logger.With("stream", s.options.Name)
	if set.config.Storage == jetstream.MemoryStorage {
		log.Warn("the stream is kept in memory, so a restart of NATS loses its alerts")
	}
	if !set.claims || set.config.Replicas > 1 && !set.config.AllowAtomicPublish {
		log.Info("publishing one message at a time; batches need nats-server 2.12, the subjects PREFIX.> and, with replicas, allow_atomic",
			"server", s.conn.ConnectedServerVersion())
	}
}

// Admit returns an error if the stream cannot take the alerts of these rules, and
// warns if it forgets them too soon.
func (s *Stream) Admit(rules []*detector.Rule) error {
	c, shadow := s.settings.Load().config, s.options.Prefix+".shadow.*"
	for _, rule := range rules {
		if rule.Shadow && !covers(c.Subjects, shadow) {
			return fmt.Errorf("%w: rule %s is a shadow rule, but the subjects of %s leave out %s", ErrSettings, rule.Name, c.Name, shadow)
		}
		if c.MaxAge > 0 && c.MaxAge < rule.OncePer {
			s.options.Logger.Warn("the stream's max_age is below the rule's once_per, so after a restart a key may alert twice in a period",
				"rule", rule.Name, "max_age", c.MaxAge, "once_per", rule.OncePer)
		}
	}
	return nil
}

// serverIs reports whether the server has at least a version. One that is not
// connected has, so that the failure is reported as what it is.
func (s *Stream) serverIs(major, minor int) bool {
	var has [2]int
	_, err := fmt.Sscanf(s.conn.ConnectedServerVersion(), "%d.%d", &has[0], &has[1])
	return err != nil || slices.Compare(has[:], []int{major, minor}) >= 0
}

// covers reports whether one of the filters takes all that a subject stands for.
func covers(filters []string, subject string) bool {
	want := strings.Split(subject, ".")
	return slices.ContainsFunc(filters, func(filter string) bool {
		tokens := strings.Split(filter, ".")
		if last := len(tokens) - 1; tokens[last] == ">" && last < len(want) {
			return slices.EqualFunc(tokens[:last], want[:last], coversToken)
		}
		return slices.EqualFunc(tokens, want, coversToken)
	})
}

func coversToken(filter, token string) bool { return filter == "*" || filter == token }
