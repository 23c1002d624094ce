package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/zeebo/xxh3"

	"github.com/weir/weir/internal/recovery"
)

const (
	// heartbeatInterval is also how soon a member hears that another has left.
	heartbeatInterval = 250 * time.Millisecond
	recheckDelay      = time.Second
	leaveTimeout      = 2 * time.Second

	// The group's activities, among the client's faults.
	membership    = "membership"
	checkpointing = "checkpoint"
)

// GroupOptions are the settings of a [Group]. Its members must agree in Shares,
// ByPartition and their topics.
type GroupOptions struct {
	Name string
	// Shares is the number of shards of the topics' one graph.
	Shares int
	// ByPartition makes the partitions with the same number a graph and a shard.
	ByPartition bool
	// SessionTimeout is how long a member may be silent and keep its shards.
	SessionTimeout time.Duration
	Start          Start
}

// A Group is a member of a consumer group. Load and Commit are for one goroutine.
type Group struct {
	client  *Client
	options GroupOptions

	assignments  chan Assignment
	version      atomic.Pointer[string]
	confirmedAt  atomic.Int64 // when the last request was sent that confirmed the membership
	coordinators sync.Map     // of group names to brokers

	// These belong to Load and Commit.
	loaded     map[Partition]recovery.Entry // the group's checkpoint as last seen
	stored     map[Partition]recovery.Entry // the last commit, so that it is not repeated
	storedTerm string
	storedAt   time.Time

	// These belong to Run.
	member      string
	current     Assignment
	lastMembers []string  // the members of the last round that this one led
	recheckAt   time.Time // when to call another round, if set
}

// Group returns a member that has yet to join.
func (c *Client) Group(o GroupOptions) *Group {
	g := &Group{client: c, options: o, assignments: make(chan Assignment, 1), loaded: make(map[Partition]recovery.Entry)}
	g.version.Store(new(string))
	return g
}

// Assignments yields the latest assignment. One that is not taken in time is
// replaced.
func (g *Group) Assignments() <-chan Assignment { return g.assignments }

// SetVersion labels the member, so that [Assignment.Versions] can tell whether all
// run the same.
func (g *Group) SetVersion(version string) { g.version.Store(&version) }

// Current reports whether the coordinator has confirmed the membership within a
// session. It is false in a process that has just woken from a long freeze.
func (g *Group) Current() bool {
	at := time.Duration(g.confirmedAt.Load())
	return at > 0 && now()-at < g.options.SessionTimeout
}

// Run stays a member until ctx ends, and then leaves. It returns an error only if
// the group refuses the member.
func (g *Group) Run(ctx context.Context) error {
	defer g.leave(ctx)
	for accepted := time.Now(); ; {
		began := time.Now()
		err := g.join(ctx)
		if err == nil {
			err = g.heartbeat(ctx)
			began = time.Now()
		}
		if !errors.Is(err, kafkago.InconsistentGroupProtocol) {
			accepted = time.Now()
		}
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, kafkago.UnknownMemberId):
			g.forget()
		case err == nil, errors.Is(err, kafkago.RebalanceInProgress), errors.Is(err, kafkago.IllegalGeneration), errors.Is(err, kafkago.MemberIDRequired):
		default:
			// The conflict may be with members that were killed, which count until their sessions end.
			patient := time.Since(accepted) < g.options.SessionTimeout*3/2
			if refusal := g.refusal(err); refusal != nil && (!patient || !errors.Is(err, kafkago.InconsistentGroupProtocol)) {
				return refusal
			}
			g.client.faults.note(membership, began, fmt.Errorf("joining group %q: %w", g.options.Name, err))
			pause(ctx, heartbeatInterval)
		}
	}
}

// refusal explains an error that trying again will not cure, and returns nil for
// any other.
func (g *Group) refusal(err error) error {
	switch {
	case errors.Is(err, kafkago.InconsistentGroupProtocol):
		return fmt.Errorf("group %q has members with another --graph, --shards or list of topics, or that are not Weir. "+
			"To change these, stop every instance and then start the new ones: they go on from the group's checkpoint. "+
			"To run both, give this one another --group", g.options.Name)
	case errors.Is(err, kafkago.InvalidSessionTimeout):
		return fmt.Errorf("the brokers do not allow a kafka.session_timeout of %v: see their group.min.session.timeout.ms and group.max.session.timeout.ms",
			g.options.SessionTimeout)
	case errors.Is(err, kafkago.InvalidGroupId), errors.Is(err, kafkago.GroupAuthorizationFailed):
		return fmt.Errorf("group %q: %w", g.options.Name, g.client.cluster.explain(err))
	default:
		return nil
	}
}

// forget gives up the member id and the shards, once the coordinator has dropped the member.
func (g *Group) forget() {
	g.confirmedAt.Store(0)
	g.member, g.current = "", Assignment{Session: g.current.Session + 1}
	offer(g.assignments, g.current)
}

// protocol returns a name made of the settings that all members must share. Kafka refuses a member
// whose protocol has another name.
func (g *Group) protocol() string {
	topics := uint32(xxh3.HashString(strings.Join(slices.Sorted(slices.Values(g.client.topics)), ",")))
	if g.options.ByPartition {
		return fmt.Sprintf("weir-partitions-%08x", topics)
	}
	return fmt.Sprintf("weir-%d-shares-%08x", g.options.Shares, topics)
}

func (g *Group) join(ctx context.Context) error {
	version, layout := *g.version.Load(), g.client.layout.Load()
	request := kmsg.NewPtrJoinGroupRequest()
	request.Group, request.MemberID, request.ProtocolType = g.options.Name, g.member, "consumer"
	request.SessionTimeoutMillis = int32(g.options.SessionTimeout.Milliseconds())
	// A live member joins a round within a heartbeat, so the round need not wait a whole session.
	request.RebalanceTimeoutMillis = request.SessionTimeoutMillis / 2
	request.Protocols = []kmsg.JoinGroupRequestProtocol{{Name: g.protocol(), Metadata: g.subscription(version, layout)}}
	var joined *kmsg.JoinGroupResponse
	err := coordinate(ctx, g, g.options.Name, g.options.SessionTimeout+requestTimeout, request, func(r *kmsg.JoinGroupResponse) int16 {
		joined, g.member = r, cmp.Or(r.MemberID, g.member)
		return r.ErrorCode
	})
	if err != nil {
		return err
	}
	a, err := g.sync(ctx, joined)
	if err != nil {
		return err
	}
	a.version, a.layout = version, layout.version
	g.current = a
	g.client.faults.note(membership, time.Time{}, nil)
	g.client.faults.note(checkpointing, time.Time{}, nil)
	offer(g.assignments, a)
	return nil
}

// sync assigns the shards if this member leads the round, and returns its own.
func (g *Group) sync(ctx context.Context, joined *kmsg.JoinGroupResponse) (Assignment, error) {
	request := kmsg.NewPtrSyncGroupRequest()
	request.Group, request.Generation, request.MemberID = g.options.Name, joined.Generation, g.member
	request.ProtocolType, request.Protocol = joined.ProtocolType, joined.Protocol
	if g.recheckAt = (time.Time{}); joined.LeaderID == g.member {
		request.GroupAssignment = g.assign(joined)
	}
	var assigned []byte
	sent := now()
	err := coordinate(ctx, g, g.options.Name, g.options.SessionTimeout+requestTimeout, request, func(r *kmsg.SyncGroupResponse) int16 {
		assigned = r.MemberAssignment
		return r.ErrorCode
	})
	if err != nil {
		return Assignment{}, err
	}
	g.confirmedAt.Store(int64(sent))
	a, err := parseAssignment(assigned)
	a.Session, a.generation, a.member = g.current.Session, joined.Generation, g.member
	return a, err
}

// heartbeat sends heartbeats until there is a reason to join again. An outage is no reason: the
// coordinator may well come back with the group as it was.
func (g *Group) heartbeat(ctx context.Context) error {
	for pause(ctx, heartbeatInterval) && !g.wantsRound() {
		request := kmsg.NewPtrHeartbeatRequest()
		request.Group, request.Generation, request.MemberID = g.options.Name, g.current.generation, g.member
		began, sent := time.Now(), now()
		err := coordinate(ctx, g, g.options.Name, min(pollTimeout, g.options.SessionTimeout/2), request,
			func(r *kmsg.HeartbeatResponse) int16 { return r.ErrorCode })
		if err == nil || errors.Is(err, kafkago.RebalanceInProgress) {
			g.confirmedAt.Store(int64(sent))
		}
		if errors.Is(err, kafkago.RebalanceInProgress) || errors.Is(err, kafkago.IllegalGeneration) || errors.Is(err, kafkago.UnknownMemberId) {
			return err
		}
		g.client.faults.note(membership, began, err)
	}
	return nil
}

func (g *Group) wantsRound() bool {
	return g.current.version != *g.version.Load() || g.current.layout != g.client.layout.Load().version ||
		!g.recheckAt.IsZero() && time.Now().After(g.recheckAt)
}

// leave spares the others the wait for the session to end. If it fails, they wait.
func (g *Group) leave(ctx context.Context) {
	if g.member == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTimeout)
	defer cancel()
	request := kmsg.NewPtrLeaveGroupRequest()
	request.Group, request.MemberID, request.Members = g.options.Name, g.member, []kmsg.LeaveGroupRequestMember{{MemberID: g.member}}
	_ = coordinate(ctx, g, g.options.Name, leaveTimeout, request, func(r *kmsg.LeaveGroupResponse) int16 { return r.ErrorCode })
}

// coordinate sends a request to the coordinator of a group. read takes the response
// and returns its error code.
func coordinate[Response kmsg.Response](
	ctx context.Context, g *Group, group string, timeout time.Duration, request kmsg.Request, read func(Response) int16,
) error {
	broker, err := g.coordinator(ctx, group)
	if err != nil {
		return err
	}
	response, err := call[Response](ctx, g.client, broker, timeout, request)
	if err == nil {
		err = codeError(read(response))
	}
	if err != nil {
		g.coordinators.Delete(group)
	}
	return err
}

func (g *Group) coordinator(ctx context.Context, group string) (int32, error) {
	known, _ := g.coordinators.Load(group)
	if broker, ok := known.(int32); ok {
		return broker, nil
	}
	request := kmsg.NewPtrFindCoordinatorRequest()
	request.CoordinatorKey = group
	response, err := call[*kmsg.FindCoordinatorResponse](ctx, g.client, anyBroker, pollTimeout, request)
	if err != nil {
		return 0, err
	}
	if err := codeError(response.ErrorCode); err != nil {
		return 0, err
	}
	g.coordinators.Store(group, response.NodeID)
	return response.NodeID, nil
}
