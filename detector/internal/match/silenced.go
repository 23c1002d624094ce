package match

import "github.com/weir/weir/window"

const silencedBits = 15

// silenced remembers, by the numbers of their nodes, some keys that can alert no more in
// the current period. That spares a dense group of accounts from spelling and hashing the
// same few keys over and over. It serves keys of one or two nodes.
type silenced struct {
	entries *[1 << silencedBits]silencedKey // nil until it is needed
}

type silencedKey struct {
	nodes [2]window.Node
	// Each of the nodes has an edge at or after keptUntil-1, so their numbers stand for the
	// same names until that is evicted.
	keptUntil window.Seq
}

func (s *silenced) entry(nodes [2]window.Node) *silencedKey {
	return &s.entries[(uint64(nodes[0])<<32|uint64(nodes[1]))*0x9e3779b97f4a7c15>>(64-silencedBits)]
}

func (s *silenced) has(log *window.Log, nodes [2]window.Node) bool {
	if s.entries == nil {
		return false
	}
	e := s.entry(nodes)
	return e.nodes == nodes && e.keptUntil > log.Tail()
}

func (s *silenced) add(log *window.Log, nodes [2]window.Node) {
	if s.entries == nil {
		s.entries = new([1 << silencedBits]silencedKey)
	}
	lastUse := func(n window.Node) window.Seq { return max(log.Last(n, window.Src), log.Last(n, window.Dst)) }
	*s.entry(nodes) = silencedKey{nodes, min(lastUse(nodes[0]), lastUse(nodes[1])) + 1}
}
