package cases

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/weir/weir/detector"
)

// A ruleVersion is what an alert says of the rule that raised it.
type ruleVersion struct {
	name, severity, hash string
	tags                 string // each followed by a line break
}

func versionOf(r *detector.Rule) ruleVersion {
	v := ruleVersion{name: r.Name, severity: r.Severity, hash: r.Hash}
	for _, tag := range r.Tags {
		v.tags += tag + "\n"
	}
	return v
}

// A versionSet is the number of a set of rule versions. Edges and cases are many, but
// their different sets are few.
type versionSet uint32

// A ruleTable numbers rule versions, and sets of them.
type ruleTable struct {
	versions []ruleVersion
	// sets holds the sorted version numbers of each set.
	sets [][]uint32

	singles   map[ruleVersion]versionSet
	unions    map[[2]versionSet]versionSet
	byContent map[string]versionSet
	bytes     int64
}

// ruleEntryBytes is roughly what an entry of a ruleTable takes, besides its text.
const ruleEntryBytes = 96

func newRuleTable() ruleTable {
	return ruleTable{singles: map[ruleVersion]versionSet{}, unions: map[[2]versionSet]versionSet{}, byContent: map[string]versionSet{}}
}

// single returns the set that holds only v.
func (t *ruleTable) single(v ruleVersion) versionSet {
	set, known := t.singles[v]
	if !known {
		set = t.number([]uint32{uint32(len(t.versions))})
		t.versions, t.singles[v] = append(t.versions, v), set
		t.bytes += 2*ruleEntryBytes + int64(len(v.name)+len(v.tags))
	}
	return set
}

func (t *ruleTable) union(a, b versionSet) versionSet {
	if a == b {
		return a
	}
	set, known := t.unions[[2]versionSet{a, b}]
	if !known {
		set = t.number(slices.Compact(slices.Sorted(slices.Values(slices.Concat(t.sets[a], t.sets[b])))))
		t.unions[[2]versionSet{a, b}] = set
		t.bytes += ruleEntryBytes / 4
	}
	return set
}

func (t *ruleTable) number(versions []uint32) versionSet {
	var content []byte
	for _, v := range versions {
		content = binary.AppendUvarint(content, uint64(v))
	}
	set, known := t.byContent[string(content)]
	if !known {
		set = versionSet(len(t.sets))
		t.sets, t.byContent[string(content)] = append(t.sets, versions), set
		t.bytes += ruleEntryBytes + 6*int64(len(versions))
	}
	return set
}

// copyOf returns t's number for a set of another table.
func (t *ruleTable) copyOf(from *ruleTable, set versionSet) versionSet {
	copied := t.single(from.first(set))
	for _, v := range from.sets[set][1:] {
		copied = t.union(copied, t.single(from.versions[v]))
	}
	return copied
}

// first returns one version of a set. An alert's set has only one.
func (t *ruleTable) first(set versionSet) ruleVersion { return t.versions[t.sets[set][0]] }

// names returns the different names in a set, sorted.
func (t *ruleTable) names(set versionSet) []string {
	var names []string
	for _, v := range t.sets[set] {
		names = append(names, t.versions[v].name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// tags returns the different tags in a set, sorted.
func (t *ruleTable) tags(set versionSet) []string {
	var tags []string
	for _, v := range t.sets[set] {
		for line := range strings.Lines(t.versions[v].tags) {
			tags = append(tags, strings.TrimSuffix(line, "\n"))
		}
	}
	slices.Sort(tags)
	return slices.Compact(tags)
}

// severity returns the highest severity in a set.
func (t *ruleTable) severity(set versionSet) string {
	highest := t.first(set).severity
	for _, v := range t.sets[set] {
		highest = higher(highest, t.versions[v].severity)
	}
	return highest
}

func higher(a, b string) string {
	if atLeast(a, b) {
		return a
	}
	return b
}
