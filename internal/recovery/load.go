package recovery

// A Log is what the brokers say of a partition now.
type Log struct {
	// TopicID is empty before Kafka 2.8.
	TopicID string
	// The partition holds the offsets from First up to End.
	First, End int64
	// Cut, if set, says that the records which the stored entry has read are no
	// longer all there.
	Cut *Cut
}

// A Cut is where a partition's log parts from the one that was read, as it can after
// an unclean leader election.
type Cut struct {
	Offset int64
	// Exact is false if records before Offset may have been replaced too.
	Exact bool
}

// CutOf interprets a leader's answer to where the epoch of the last record read ends:
// the greatest epoch up to that one which it knows, and the offset after its last
// record. It returns nil if the records before seen are intact, or the leader cannot say.
func CutOf(seen int64, epoch, answeredEpoch int32, end int64) *Cut {
	if end < 0 || answeredEpoch > epoch || answeredEpoch == epoch && end >= seen {
		return nil
	}
	return &Cut{Offset: min(end, seen), Exact: answeredEpoch == epoch}
}

// Stored is what a group knows of a partition. Each part may be nil.
type Stored struct {
	// Committed is the partition's entry.
	Committed *Entry
	// Remembered is the entry that this instance last saw. Kafka drops the offsets of
	// a topic that is deleted.
	Remembered *Entry
	// Sibling is the entry of another partition of the topic.
	Sibling *Entry
}

// A Policy says where a partition starts that the group has not read.
type Policy struct {
	// Latest skips the records that exist, and From the edges before that time.
	Latest bool
	From   int64
	// OneGraph says that a new partition joins the graph of its siblings.
	OneGraph bool
}

// Load returns the entry that a partition starts with. If fresh is set, it must be
// stored before it is used, so that all who follow start from the same place.
func Load(stored Stored, log Log, policy Policy) (e Entry, fresh bool) {
	e = Entry{Version: Version, TopicID: log.TopicID, Progress: Earliest(log.First)}
	old := stored.Committed
	if old == nil {
		old = stored.Remembered
	}
	switch {
	case old == nil:
		e.begin(stored.Sibling, log, policy)
	case old.Version == 0:
		e.Progress = At(min(old.Offset, log.End))
	case old.TopicID != "" && old.TopicID != log.TopicID:
		e.Replaced = max(old.Seen, 1)
	case log.Cut != nil:
		e = old.cutAt(*log.Cut)
	case old.Seen > log.End && old.TopicID != "":
		e = old.cutAt(Cut{Offset: log.End})
	case old.Seen > log.End: // without a topic id, it may as well have been recreated
		e.Replaced = old.Seen
	default:
		return *old, stored.Committed == nil
	}
	return e, true
}

// begin places a partition that has no entry. One that was added to a topic which the
// group reads starts at its first record, whatever the policy.
func (e *Entry) begin(sibling *Entry, log Log, policy Policy) {
	switch {
	case sibling != nil:
		e.From = sibling.From
		if policy.OneGraph && sibling.TopicID == log.TopicID {
			e.Time, e.Horizon, e.Output, e.Bookmark = sibling.Time, sibling.Horizon, sibling.Output, sibling.Bookmark
		}
	case policy.Latest:
		e.Progress = At(log.End)
	default:
		e.From = policy.From
	}
}

// cutAt returns the entry of a partition that has lost its tail. The records from the
// cut on are new.
func (e Entry) cutAt(cut Cut) Entry {
	e.Replaced, e.Epoch = e.Seen, NoEpoch
	e.Start, e.Offset, e.First, e.Seen = min(e.Start, cut.Offset), min(e.Offset, cut.Offset), min(e.First, cut.Offset), cut.Offset
	if !cut.Exact {
		e.Reach, e.Newest, e.Diverged = Unknown, Unknown, true
	}
	return e
}
