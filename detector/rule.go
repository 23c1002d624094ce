package detector

import "time"

// A Rule is a checked and compiled rule. It comes from [Compile], must not be
// changed, and may serve many detectors at once.
type Rule struct {
	Name        string
	Description string
	// Severity is low, medium, high or critical.
	Severity string
	// Shadow marks a rule that is on trial, whose alerts should page nobody.
	Shadow bool

	// Match, Order, Where and Having are as written; Order is never empty.
	Match, Order, Where, Having string
	By                          []string
	Within, OncePer             time.Duration

	// Links lists the edges and paths of Match in the order written.
	Links []Link
	// Attributes names the attributes that the conditions read, sorted.
	Attributes []string
	// Fingerprint is equal for two rules if they raise the same alerts: it covers
	// the name, the pattern, the conditions, their lists and the limits.
	Fingerprint string
	// Warnings says where the rule is valid but probably not what was meant.
	Warnings Problems
}

// A Link is an edge or a path of a pattern, with its ends along the arrow.
type Link struct {
	// Name is "" for an unnamed link.
	Name     string
	Src, Dst string
	// MinHops and MaxHops are both 1 for an edge.
	MinHops, MaxHops int
}

// A Problem is a fault in a rule file.
type Problem struct {
	File string
	// Line and Column count from 1; Column counts characters.
	Line, Column int
	// Source is the text of that line.
	Source  string
	Message string
	// Hint suggests a fix, or is empty.
	Hint string
}

// Problems is a list of faults in the order of their files.
type Problems []Problem
