package merge

// maxObservations bounds a partition's watermarks and its log ends. Dropping one only delays edges.
const maxObservations = 1024

// A partition is what the merge knows of the timing of one input.
type partition struct {
	held    int   // edges waiting in the queue
	reached int64 // how far its event time has got

	end        int64         // the highest watermark observed
	watermarks []observation // when the records before each were first known to exist
	logEnds    []observation // the log ends that the reading has yet to reach, and when each was asked for
	// quiet is the latest instant such that every record written by then has been read.
	quiet Instant
}

type observation struct {
	end int64
	at  Instant
}

func (p *partition) observeWatermark(end int64, at Instant) {
	if n := len(p.watermarks); n == 0 || end > p.watermarks[n-1].end {
		p.watermarks = append(p.watermarks[:min(n, maxObservations-1)], observation{end, at})
	}
	p.end = max(p.end, end)
}

// observeLogEnd also drops earlier observations of an end that is no lower. A new leader discards
// records that were never replicated, so the reading might never reach those.
func (p *partition) observeLogEnd(end int64, sent Instant) {
	n := min(len(p.logEnds), maxObservations-1)
	for n > 0 && p.logEnds[n-1].end >= end && p.logEnds[n-1].at <= sent {
		n--
	}
	p.logEnds = append(p.logEnds[:n], observation{end, sent})
}

// advance notes that the records before next have been read.
func (p *partition) advance(next int64) {
	p.knownAt(next)
	for len(p.logEnds) > 0 && p.logEnds[0].end <= next {
		p.quiet, p.logEnds = max(p.quiet, p.logEnds[0].at), p.logEnds[1:]
	}
}

// knownAt returns when an offset was first seen below a watermark, and forgets the
// offsets before it.
func (p *partition) knownAt(offset int64) Instant {
	for len(p.watermarks) > 1 && p.watermarks[0].end <= offset {
		p.watermarks = p.watermarks[1:]
	}
	if len(p.watermarks) == 0 {
		return 0
	}
	return p.watermarks[0].at
}
