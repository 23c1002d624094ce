package assemble

import (
	"strings"
	"unicode"
)

// A Role is what a field is read for.
type Role uint8

// The roles of fields.
const (
	Src Role = iota
	Dst
	Time
	ID
	Attribute
	Condition
)

func (r Role) String() string {
	return [...]string{"src", "dst", "time", "id", "attribute", "filter"}[r]
}

// A Want is a field that a [Builder] needs.
type Want struct {
	// Name is a column's name, its position from 1, or a dotted path.
	Name string
	Role Role
	// Usual is set if the mapping names no field for the role, so that any of
	// its usual names will do.
	Usual bool
}

// A Rank says how well a field's name fits a [Want]. The highest wins, and a tie is ambiguous.
type Rank uint8

// The ranks, from worst to best.
const (
	NoFit Rank = iota
	UsualName
	FoldedName
	ExactName
)

// Fit ranks a field's name.
func (w Want) Fit(name string) Rank {
	if name == w.Name {
		return ExactName
	}
	folded := Fold(name)
	switch {
	case folded != "" && folded == Fold(w.Name):
		return FoldedName
	case w.Usual && isUsual(w.Role, folded):
		return UsualName
	}
	return NoFit
}

// Fold removes the differences that do not tell names apart: case, spaces,
// underscores and hyphens.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// A usual name is a stem and one of its endings.
var usualNames = [...]struct{ stems, endings string }{
	Src: {"src source from sender payer origin orig originator debtor nameorig", nodeEndings},
	Dst: {"dst dest destination target to receiver recipient payee beneficiary bene creditor namedest", nodeEndings},
	Time: {"time timestamp @timestamp ts date datetime step unixtime unixts epoch createdat created createtime createdtime occurredat " +
		"eventtime eventtimestamp transactiontime transactiondate txtime txntime txndate blocktime blocktimestamp", " utc ms"},
	ID: {"id txid txnid transactionid transferid paymentid eventid edgeid", ""},
}

const nodeEndings = " id account accountid accountnumber acct acc address addr node nodeid user userid iban wallet"

func isUsual(role Role, folded string) bool {
	for stem := range strings.SplitSeq(usualNames[role].stems, " ") {
		if ending, ok := strings.CutPrefix(folded, stem); ok {
			for known := range strings.SplitSeq(usualNames[role].endings, " ") {
				if ending == known {
					return true
				}
			}
		}
	}
	return false
}
