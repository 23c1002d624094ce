package kafka

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// An Assignment is what a member gets from one round of the group, which Kafka calls a rebalance.
type Assignment struct {
	// Shares lists the member's shards in order, and is empty for a standby. A member that
	// must give up some keeps its lowest.
	Shares []int
	// Members counts the group, and is 0 for a member that has been dropped from it.
	Members int
	// Versions counts the different values of [Group.SetVersion] in the group.
	Versions int
	// Session rises each time that the member is dropped. Anything may have happened
	// to the group's checkpoint meanwhile.
	Session int

	generation int32
	member     string
	term       string // identifies the round, even if the group was deleted and made again
	reporters  []int  // the lowest shard of each member that reports: see [Group.Commit]
	version    string
	layout     int
}

// A subscription is what a member tells the leader of a round.
type subscription struct {
	Shares     []int  `json:"shares"`
	Generation int32  `json:"generation"`
	Version    string `json:"version"`
	// Width is the number of partitions that the member sees.
	Width int `json:"width"`
}

// assignmentData is what the leader tells a member.
type assignmentData struct {
	Shares    []int  `json:"shares"`
	Reporters []int  `json:"reporters"`
	Members   int    `json:"members"`
	Versions  int    `json:"versions"`
	Term      string `json:"term"`
}

// A subscription and assignmentData travel as user data in the consumer protocol's own messages, so
// that Kafka's tools can describe the group.

func (g *Group) subscription(version string, l *layout) []byte {
	metadata := kmsg.NewConsumerMemberMetadata()
	metadata.Topics = g.client.topics
	metadata.UserData, _ = json.Marshal(subscription{g.current.Shares, g.current.generation, version, l.width()})
	return metadata.AppendTo(nil)
}

func parseAssignment(assigned []byte) (Assignment, error) {
	var (
		assignment kmsg.ConsumerMemberAssignment
		h          assignmentData
	)
	err := assignment.ReadFrom(assigned)
	if err == nil {
		err = json.Unmarshal(assignment.UserData, &h)
	}
	if err != nil {
		return Assignment{}, fmt.Errorf("the group's leader sent an assignment that cannot be read: %w", err)
	}
	return Assignment{Shares: h.Shares, Members: h.Members, Versions: h.Versions, term: h.Term, reporters: h.Reporters}, nil
}

// assign returns the assignment of every member.
func (g *Group) assign(joined *kmsg.JoinGroupResponse) []kmsg.SyncGroupRequestGroupAssignment {
	// The leader goes first, because balance favours the first member and only the leader is known
	// to be alive. Another may have died while it waited for the round.
	leader := slices.IndexFunc(joined.Members, func(m kmsg.JoinGroupResponseMember) bool { return m.MemberID == g.member })
	if leader > 0 {
		joined.Members[0], joined.Members[leader] = joined.Members[leader], joined.Members[0]
	}
	subscriptions := make([]subscription, len(joined.Members))
	versions, width := make(map[string]bool), 0
	for i, member := range joined.Members {
		// A member that cannot be understood has held nothing.
		var metadata kmsg.ConsumerMemberMetadata
		if metadata.ReadFrom(member.ProtocolMetadata) == nil {
			_ = json.Unmarshal(metadata.UserData, &subscriptions[i])
		}
		versions[subscriptions[i].Version], width = true, max(width, subscriptions[i].Width)
	}
	common := assignmentData{Members: len(subscriptions), Versions: len(versions), Term: fmt.Sprintf("%d/%s", joined.Generation, randomSuffix(g.member))}
	var shards [][]int
	if g.options.ByPartition {
		shards = balance(width, subscriptions)
	} else {
		shards = balance(g.options.Shares, subscriptions)
		for _, held := range shards {
			if len(held) > 0 && held[0] != 0 {
				common.Reporters = append(common.Reporters, held[0])
			}
		}
	}
	g.planRecheck(joined, shards)
	var assigned []kmsg.SyncGroupRequestGroupAssignment
	for i, member := range joined.Members {
		common.Shares = shards[i]
		assigned = append(assigned, kmsg.SyncGroupRequestGroupAssignment{MemberID: member.MemberID, MemberAssignment: g.encode(common)})
	}
	return assigned
}

// planRecheck schedules one more round if the members have changed and others than the leader hold
// shards. One of them may have died while it waited for this round, and kfake, the embedded broker,
// drops such a member only in the next. If all are alive, that round changes nothing.
func (g *Group) planRecheck(joined *kmsg.JoinGroupResponse, shards [][]int) {
	var members []string
	for _, member := range joined.Members {
		members = append(members, member.MemberID)
	}
	slices.Sort(members)
	if !slices.Equal(members, g.lastMembers) && len(slices.Concat(shards[1:]...)) > 0 {
		g.recheckAt = time.Now().Add(recheckDelay)
	}
	g.lastMembers = members
}

// randomSuffix returns the random end of a member id, which starts with the client id.
func randomSuffix(member string) string { return member[max(0, len(member)-12):] }

// encode makes a member's assignment. It also lists the partitions whose offsets the member commits.
func (g *Group) encode(h assignmentData) []byte {
	partitions := slices.DeleteFunc(slices.Clone(g.client.layout.Load().partitions), func(p Partition) bool {
		if g.options.ByPartition {
			return !slices.Contains(h.Shares, int(p.ID))
		}
		return !slices.Contains(h.Shares, 0)
	})
	var assignment kmsg.ConsumerMemberAssignment
	for topic, ids := range byTopic(partitions) {
		assignment.Topics = append(assignment.Topics, kmsg.ConsumerMemberAssignmentTopic{Topic: topic, Partitions: ids})
	}
	assignment.UserData, _ = json.Marshal(h)
	return assignment.AppendTo(nil)
}

// balance deals n shards evenly, and moves as few as it can: a move costs a replay
// of the window.
func balance(n int, members []subscription) [][]int {
	held := previousShards(n, members)
	byHeld := make([]int, len(members))
	for i := range byHeld {
		byHeld[i] = i
	}
	slices.SortStableFunc(byHeld, func(a, b int) int { return cmp.Compare(len(held[b]), len(held[a])) })
	quota := func(rank int) int { return (n + len(members) - 1 - rank) / len(members) }

	taken := make([]bool, n)
	for rank, m := range byHeld {
		held[m] = held[m][:min(len(held[m]), quota(rank))]
		for _, shard := range held[m] {
			taken[shard] = true
		}
	}
	free := 0
	for rank, m := range byHeld {
		for ; len(held[m]) < quota(rank); free++ {
			if !taken[free] {
				held[m] = append(held[m], free)
			}
		}
		slices.Sort(held[m])
	}
	return held
}

// previousShards returns the shards that each member held last, in order.
func previousShards(n int, members []subscription) [][]int {
	held := make([][]int, len(members))
	for shard := range n {
		holder := -1
		for m, a := range members {
			if slices.Contains(a.Shares, shard) && (holder < 0 || a.Generation > members[holder].Generation) {
				holder = m
			}
		}
		if holder >= 0 {
			held[holder] = append(held[holder], shard)
		}
	}
	return held
}
