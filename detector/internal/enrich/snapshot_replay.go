package enrich

import "github.com/weir/weir/window"

// Recall returns the value that a history gave an edge before a snapshot, if that is known.
type Recall func(edge window.Seq, d *Definition) (value string, known bool)

// A replay is the edges from before a snapshot, when they are appended again after it
// has been restored. The restored histories have counted them already.
type replay struct {
	until  int64
	recall Recall
	// end is the position after those that have been filled.
	end window.Seq
}

// Replay follows [Enricher.Restore], and says that edges before the snapshot's time will
// come again. They fill the histories that the snapshot lacked, and it reports whether there
// are any.
//
// For such an edge a restored history has the value that recall gives. Failing that, the
// value is worked out from the replay alone if a history is being filled, since that may
// read it, and is otherwise unknown.
func (e *Enricher) Replay(until int64, recall Recall) (fills bool) {
	e.replay = &replay{until: until, recall: recall, end: e.filled}
	for _, h := range e.histories {
		fills = fills || !h.restored
	}
	for _, h := range e.histories {
		if fills && h.restored {
			h.standIn = newHistory(h.definition, e.filled)
			h.standIn.reads, h.standIn.maxBytes = h.reads, h.maxBytes
		}
	}
	return fills
}

// splitAtReplay shortens a run of edges so that either all or none are of the replay.
func (e *Enricher) splitAtReplay(first, end window.Seq) window.Seq {
	if r := e.replay; r != nil && e.log.Time(first) < r.until {
		end = min(end, e.log.After(r.until-1, first))
		r.end = end
	}
	return end
}

// acting returns the history that takes in the run of edges from first on: h, its stand-in
// or nil.
func (e *Enricher) acting(h *history, first window.Seq) *history {
	if e.replay != nil && h.restored && first < e.replay.end {
		return h.standIn
	}
	return h
}

func (e *Enricher) storeRecalled(s *stage, first, end window.Seq) {
	for at := first; at < end; at++ {
		if text, known := e.replay.recall(at, s.Definition); known {
			e.log.Set(at, s.column, text)
		}
	}
}

// settleReplay frees what the replay needed, once no rewind can go back to it.
func (e *Enricher) settleReplay() {
	if e.replay == nil || e.settled <= e.replay.end {
		return
	}
	e.replay = nil
	for _, h := range e.histories {
		h.standIn = nil
	}
}
