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
	"github.com/weir/weir/internal/subject"
)

// ErrSettings marks a stream or a server that cannot keep the promise of exactly
// once as it is set up.
var ErrSettings = errors.New("unsuitable stream")

const (
	// headerRoom is kept free in each message for its subject and headers.
	headerRoom = 1024
	// minMessageBytes leaves room for the shortest form of an alert.
	minMessageBytes = 2048
	// requiredMaxBytes limits a new stream in an account that requires some limit.
	requiredMaxBytes = 1 << 30
	// apiLevelKey is in a stream's metadata if its leader runs nats-server 2.11 or later.
	apiLevelKey = "_nats.level"
)

// settings is what publishing has to know of the stream. It is immutable.
type settings struct {
	config  jetstream.StreamConfig
	created time.Time
	// takesClaims says that the stream stores claims, and fenceByClaim that every server
	// which holds it can check them. fence.go explains both.
	takesClaims, fenceByClaim bool
	maxBytes                  int // of a message's body
}

// refresh reads the stream's settings, creating it if it is missing, and returns
// its last sequence number.
func (s *Stream) refresh(ctx context.Context) (uint64, error) {
	if s.isKnownOlderThan(2, 9) {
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
	if err := s.checkForLoss(ctx, info); err != nil {
		return 0, err
	}
	next := s.newSettings(info)
	if old := s.settings.Swap(next); old == nil {
		s.warnOfWeakSettings(next)
	} else if !old.created.Equal(next.created) {
		s.startOver()
	}
	return info.State.LastSeq, nil
}

func (s *Stream) create(ctx context.Context) (jetstream.Stream, error) {
	o := s.options
	config := jetstream.StreamConfig{
		Name: o.Name, Description: "Alerts, rejected records and notices from Weir", Subjects: []string{o.Prefix + ".>"},
		Storage: jetstream.FileStorage, MaxAge: o.MaxAge, MaxBytes: o.MaxBytes, Replicas: o.Replicas,
		AllowAtomicPublish: !s.isKnownOlderThan(2, 12),
	}
	for {
		stream, err := s.js.CreateStream(ctx, config)
		switch code := refusalCode(err); {
		case err == nil:
			o.Logger.Info("created the stream", "stream", o.Name, "subjects", o.Prefix+".>", "max_age", o.MaxAge, "max_bytes", config.MaxBytes, "replicas", o.Replicas)
			return stream, nil
		case errors.Is(err, jetstream.ErrStreamNameAlreadyInUse):
			return s.js.Stream(ctx, o.Name)
		case code == codeInvalidJSON && config.AllowAtomicPublish:
			config.AllowAtomicPublish = false // an older server answered, and does not know the setting
		case code == codeMaxBytesRequired && config.MaxBytes == 0:
			o.Logger.Warn("the account requires a limit on a stream's size, so it gets 1 GiB, beyond which the oldest alerts are dropped; set nats.max_bytes to choose")
			config.MaxBytes = requiredMaxBytes
		case (code == codeNoStorage || code == codeMaxBytesTooLarge) && config.MaxBytes > 0:
			return nil, fmt.Errorf("%w: %s cannot be created with a limit of %d bytes; set a lower nats.max_bytes: %w", ErrSettings, o.Name, config.MaxBytes, err)
		case code == codeSubjectOverlap || code == codeNotClustered:
			return nil, fmt.Errorf("%w: %s cannot be created for %s.>: %w", ErrSettings, o.Name, o.Prefix, err)
		default:
			return nil, err
		}
	}
}

// unsuitable names a setting under which alerts could be lost or repeated, or returns "".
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
	case c.PersistMode == jetstream.AsyncPersistMode:
		return "has persist_mode async, so a crash of the server loses alerts that it has confirmed; it needs the default mode"
	case c.MaxMsgSize > 0 && c.MaxMsgSize < minMessageBytes:
		return fmt.Sprintf("has a max_msg_size of %d; it needs at least %d", c.MaxMsgSize, minMessageBytes)
	}
	for _, kind := range []string{"alerts", "rejected", "notices"} {
		if needed := s.options.Prefix + "." + kind + ".*"; !subject.Covered(needed, c.Subjects) {
			return fmt.Sprintf("has the subjects %v, which leave out %s; give it %s.>", c.Subjects, needed, s.options.Prefix)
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
	takesClaims := subject.Covered(s.options.Prefix+".claims.*.*", c.Subjects) && c.SubjectTransform == nil
	// Checking a claim takes nats-server 2.11, on the followers too. Nothing tells their
	// versions, but a stream with allow_atomic is only for servers of 2.12 and later.
	checksClaims := c.Metadata[apiLevelKey] != "" && (c.Replicas <= 1 || c.AllowAtomicPublish)
	return &settings{
		config: c, created: info.Created, maxBytes: int(max(limit, minMessageBytes)) - headerRoom,
		takesClaims: takesClaims, fenceByClaim: takesClaims && checksClaims,
	}
}

func (s *Stream) warnOfWeakSettings(set *settings) {
	log := s.options.Logger.With("stream", s.options.Name)
	if set.config.Storage == jetstream.MemoryStorage {
		log.Warn("the stream is kept in memory, so a restart of NATS loses its alerts")
	}
	if !set.fenceByClaim {
		log.Info("publishing one message at a time; more needs nats-server 2.11, the subjects PREFIX.> and, with replicas, allow_atomic")
	}
}

// Admit returns an error if the stream cannot take the alerts of these rules, and
// warns if it forgets them too soon.
func (s *Stream) Admit(rules []*detector.Rule) error {
	c, shadow := s.settings.Load().config, s.options.Prefix+".shadow.*"
	for _, rule := range rules {
		if (rule.Shadow || rule.Cap.Per > 0) && !subject.Covered(shadow, c.Subjects) {
			return fmt.Errorf("%w: rule %s is a shadow rule or has a cap, but the subjects of %s leave out %s", ErrSettings, rule.Name, c.Name, shadow)
		}
		if c.MaxAge > 0 && c.MaxAge < rule.OncePer {
			s.options.Logger.Warn("the stream's max_age is below the rule's once_per, so after a restart a key may alert twice in a period",
				"rule", rule.Name, "max_age", c.MaxAge, "once_per", rule.OncePer)
		}
		if c.MaxAge > 0 && c.MaxAge < rule.Cap.Per {
			s.options.Logger.Warn("the stream's max_age is below the period of the rule's cap, so after a restart the cap may be exceeded",
				"rule", rule.Name, "max_age", c.MaxAge, "per", rule.Cap.Per)
		}
	}
	return nil
}

// isKnownOlderThan reports whether the server that we are connected to runs JetStream for
// us, and is older than a version. Others in its cluster may be older or newer.
func (s *Stream) isKnownOlderThan(major, minor int) bool {
	var has [2]int
	_, err := fmt.Sscanf(s.conn.ConnectedServerVersion(), "%d.%d", &has[0], &has[1])
	return err == nil && s.server.isLocal() && slices.Compare(has[:], []int{major, minor}) < 0
}
