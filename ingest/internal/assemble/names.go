package assemble

import (
	"slices"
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
	// Date, Zone and Currency are looked for by their usual names, and a row may lack them.
	// The first two complete a time, and the last only serves a warning.
	Date
	Zone
	Currency
)

func (r Role) String() string {
	return [...]string{"src", "dst", "time", "id", "attribute", "filter", "date", "timezone", "currency"}[r]
}

// A WantedField is a field that a [Builder] needs.
type WantedField struct {
	// Name is a column's name, its position from 1, or a dotted path.
	Name string
	Role Role
	// Usual is set if the mapping names no field for the role, so any name in usualNames will do.
	// Pinned, if set, is the one of those that has been chosen for the whole input.
	Usual  bool
	Pinned Field
}

// IsOptional reports whether the mapping did not ask for the field, and an edge can do without it.
func (w WantedField) IsOptional() bool { return w.Usual && w.Role >= ID }

// IsValue reports whether the field is an attribute or is read by the filter, and so may be a number.
func (w WantedField) IsValue() bool { return w.Role == Attribute || w.Role == Condition }

// A Rank says how well a field's name fits a [WantedField]. The highest wins, and a tie is ambiguous.
type Rank uint8

// The ranks, from worst to best.
const (
	NoFit Rank = iota
	// RareName counts only if no other name fits.
	RareName
	UsualName
	CanonicalName
	ExactName
)

// Fit ranks a field's name.
func (w WantedField) Fit(name string) Rank {
	canonical := Canonical(name)
	switch {
	case canonical == "" && name != w.Name:
		return NoFit
	case w.Pinned.Path != "" && canonical == Canonical(w.Pinned.Path):
		return w.Pinned.Rank
	case w.Pinned.Path != "":
		return NoFit
	case name == w.Name:
		return ExactName
	case canonical == Canonical(w.Name):
		return CanonicalName
	case !w.Usual:
		return NoFit
	case usualNames[w.Role].has(canonical):
		return UsualName
	}
	// Headers state units and zones in brackets, as in Time (UTC).
	if plain := withoutBrackets.Replace(canonical); usualNames[w.Role].has(plain) || rareNames[w.Role].has(plain) {
		return RareName
	}
	return NoFit
}

var withoutBrackets = strings.NewReplacer("(", "", ")", "", "[", "", "]", "", "/", "")

// Canonical returns a field's name without the differences that do not count: case,
// spaces, underscores and hyphens.
func Canonical(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// A nameSet is a list of lists of words. It has each name that joins one word from every list:
// {"from sender", " id"} has from, fromid, sender and senderid. A list that starts with a space is
// optional.
type nameSet []string

func (s nameSet) has(canonical string) bool {
	if len(s) == 0 {
		return false
	}
	for word := range strings.SplitSeq(s[0], " ") {
		if rest, ok := strings.CutPrefix(canonical, word); ok && (len(s) == 1 && rest == "" || s[1:].has(rest)) {
			return true
		}
	}
	return false
}

const (
	nodeEndings = " id account accountid accountnumber acct acc address addr node nodeid user userid iban wallet"
	timeEndings = " utc ms"
	events      = " transaction trans tran trx tx txn transfer payment event block booking booked posting posted execution executed " +
		"completed settlement settled paid sent processed initiated creation created start started order trade value local"
)

var usualNames = [Currency + 1]nameSet{
	Src: {"src source from sender payer origin orig originator debtor nameorig", nodeEndings},
	Dst: {"dst dest destination target to receiver recipient payee beneficiary bene creditor namedest", nodeEndings},
	Time: {"time timestamp @timestamp ts datetime step unixtime unixts epoch createdat created createtime createdtime occurredat " +
		"eventtime eventtimestamp transactiontime txtime txntime blocktime blocktimestamp", timeEndings},
	ID:       {"id txid txnid transactionid transferid paymentid eventid edgeid"},
	Date:     {"date transactiondate txndate", timeEndings},
	Zone:     {" local event transaction tx txn", "timezone tz utcoffset gmtoffset zoneoffset", " offset name id", " minutes mins hours seconds"},
	Currency: {" transaction tx txn payment amount", "currency ccy curr", " code"},
}

var rareNames = [Currency + 1]nameSet{
	Time:     {events, "time timestamp datetime dateandtime transdatetranstime ts at dt", timeEndings + " gmt"},
	Date:     {events, "date day on", timeEndings + " gmt"},
	Zone:     {"offset zone"},
	Currency: {" source src sender from original iso", "currency currencycode cur asset denom tokensymbol tokenaddress assetsymbol assetcode"},
}

// IsAmount reports whether an attribute's name suggests money.
func IsAmount(name string) bool {
	canonical := Canonical(name)
	return slices.ContainsFunc([]string{"amount", "amt", "value", "sum", "total", "price"}, func(word string) bool { return strings.Contains(canonical, word) })
}
