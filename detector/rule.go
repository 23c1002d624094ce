package detector

import (
	"time"

	"github.com/weir/weir/detector/internal/cond"
)

// A Rule is a checked and compiled rule. It comes from [Compile], must not be
// changed, and may serve many detectors at once.
type Rule struct {
	Name        string
	Description string
	// Severity is low, medium, high or critical.
	Severity string
	// Shadow marks a rule that is on trial, whose alerts should page nobody.
	Shadow bool
	// Tags label the rule's alerts. They are in the order written.
	Tags []string
	// Cap bounds the alerts that page somebody. A [Detector] raises them all, and
	// leaves the cap to whoever delivers them.
	Cap Cap

	// Match, Order, Where and Having are as written; Order is never empty.
	Match, Order, Where, Having string
	By                          []string
	Within, OncePer             time.Duration
	// AgainIf holds the conditions on which a key alerts again within OncePer, as written.
	AgainIf []string

	// Links lists the edges and paths of Match in the order written.
	Links []Link
	// Free names the nodes that may be the same as any other, as Links does.
	Free   []string
	Unless []Unless
	// Attributes names the attributes that the input must supply, sorted: those that the
	// conditions read, directly or through Computed.
	Attributes []string
	// Computed lists the histories and derived attributes that the rule needs, each
	// after those that it reads.
	Computed []*Computed
	// Lookback is the longest of their lookbacks. A replay must start that much earlier
	// than Within alone calls for.
	Lookback time.Duration
	// Fingerprint is equal for two rules if they raise the same alerts: it covers
	// the name, Shadow, the pattern, the conditions, the definitions that they use, and
	// the limits.
	Fingerprint string
	// Hash is 12 hex digits that tell versions of a rule apart. It covers what
	// Fingerprint does, and the description, the severity, the tags and the cap.
	Hash string
	// Warnings says where the rule is valid but probably not what was meant.
	Warnings Problems

	limits     limits
	attributes []cond.Attribute // in the order that the conditions number them
	inputs     []cond.Attribute // the same as Attributes
	set        *RuleSet
	planned
}

// Set returns the set that the rule was compiled in.
func (r *Rule) Set() *RuleSet { return r.set }

// A Cap allows a rule so many alerts in each period of event time, counted from the
// Unix epoch. The zero value is no cap.
type Cap struct {
	Alerts int64
	Per    time.Duration
}

// limits bounds the alerts and search steps that one edge may cause, and the edges
// that one alert lists.
type limits struct {
	alerts, steps, edges int64
}

var defaultLimits = limits{alerts: 1000, steps: 10_000_000, edges: 1000}

// A Link is an edge or a path of a pattern, with its ends along the arrow.
type Link struct {
	// Name is "" for an unnamed link.
	Name string
	// Src and Dst name its nodes. An unnamed one is # and a number.
	Src, Dst string
	// MinHops and MaxHops are both 1 for an edge.
	MinHops, MaxHops int
	// Undirected is set if its edges may point either way. Src is then the node on the left.
	Undirected bool
}
