package syntax

import (
	"slices"
	"strings"

	"github.com/weir/weir/internal/spelling"
)

// A Relation says how one edge must come before another. They are listed from the
// weakest to the strictest.
type Relation uint8

// The relations between edges.
const (
	Unrelated Relation = iota
	NotLater           // by time; the two may be simultaneous
	Precedes           // in log order
	Earlier            // by time
)

// Then returns how a comes before c, given r for a and b, and next for b and c.
func (r Relation) Then(next Relation) Relation {
	switch {
	case r == Unrelated || next == Unrelated:
		return Unrelated
	case r == Earlier || next == Earlier:
		return Earlier
	default:
		return min(r, next)
	}
}

// An Order holds the relations between the links of a pattern, closed under transitivity.
type Order struct {
	// Before[i][j] is how every hop of link i comes before every hop of link j.
	Before [MaxLinks][MaxLinks]Relation
	// Hops is how each hop of a path comes before the next.
	Hops Relation
}

// Require adds a relation. It reports whether edges can still be so ordered.
func (o *Order) Require(i, j int, r Relation) bool {
	o.Before[i][j] = max(o.Before[i][j], r)
	for _, via := range [...]int{i, j} {
		for a := range MaxLinks {
			for b := range MaxLinks {
				o.Before[a][b] = max(o.Before[a][b], o.Before[a][via].Then(o.Before[via][b]))
			}
		}
	}
	return o.Before[i][i] < Precedes
}

var (
	orderWords     = []string{"strict", "loose", "arrival", "any"}
	orderRelations = []Relation{Earlier, NotLater, Precedes, Unrelated}
)

const orderHint = "order is strict, loose, arrival, any, or relations between named edges, such as e1 = e2 < e3, e1 <= e4"

// ParseOrder parses the text of order.
func ParseOrder(text string, pattern *Pattern) (*Order, *Error) {
	if i := slices.Index(orderWords, strings.TrimSpace(text)); i >= 0 {
		return asWritten(len(pattern.Links), orderRelations[i]), nil
	}
	p := orderParser{scanner: scanner{text: text}, pattern: pattern, order: &Order{Hops: Earlier}}
	if offset, word := p.offset(), p.word(); p.done() && pattern.Link(word) < 0 {
		return nil, Errorf(offset, "unknown order %q", word).Hinting("%s", spelling.Suggest(word, "orders", orderWords))
	}
	for p.at = 0; ; {
		if err := p.chain(); err != nil {
			return nil, err
		}
		if p.done() {
			return p.order, nil
		}
		if !p.accept(",") {
			return nil, p.expected("<, <=, = or a comma").Hinting(orderHint)
		}
	}
}

func asWritten(links int, r Relation) *Order {
	order := &Order{Hops: r}
	for j := range links {
		for i := range j {
			order.Before[i][j] = r
		}
	}
	return order
}

type orderParser struct {
	scanner
	pattern *Pattern
	order   *Order
}

// chain reads names joined by at least one operator.
func (p *orderParser) chain() *Error {
	left, err := p.link()
	if err != nil {
		return err
	}
	for first := true; ; first = false {
		offset, operator := p.offset(), p.operator()
		if operator == "" && first {
			return p.expected("<, <= or =").Hinting(orderHint)
		}
		if operator == "" {
			return nil
		}
		right, err := p.link()
		if err != nil {
			return err
		}
		if err := p.relate(left, right, operator, offset); err != nil {
			return err
		}
		left = right
	}
}

func (p *orderParser) link() (int, *Error) {
	offset, name := p.offset(), p.word()
	if name == "" {
		return 0, p.expected("the name of an edge").Hinting(orderHint)
	}
	link := p.pattern.Link(name)
	if link < 0 {
		return 0, Errorf(offset, "match has no edge named %q", name).
			Hinting("%s", spelling.Suggest(name, "named edges", p.pattern.LinkNames()))
	}
	return link, nil
}

func (p *orderParser) operator() string {
	for _, operator := range [...]string{"<=", ">=", "==", "<", ">", "="} {
		if p.accept(operator) {
			return operator
		}
	}
	return ""
}

func (p *orderParser) relate(left, right int, operator string, offset int) *Error {
	links := p.pattern.Links
	if left == right {
		return Errorf(offset, "%s is on both sides of %s", links[left].Name, operator).Hinting("relate two different edges")
	}
	if operator[0] == '>' {
		left, right = right, left
	}
	var possible bool
	switch operator {
	case "<", ">":
		possible = p.order.Require(left, right, Earlier)
	case "<=", ">=":
		possible = p.order.Require(left, right, NotLater)
	default:
		if links[left].IsPath || links[right].IsPath {
			return Errorf(offset, "a path cannot be simultaneous with anything").Hinting("its hops have different times; use < or <=")
		}
		possible = p.order.Require(left, right, NotLater) && p.order.Require(right, left, NotLater)
	}
	if !possible {
		return Errorf(offset, "this contradicts the relations before it, so the rule cannot match").
			Hinting("%s would have to be earlier than itself", links[left].Name)
	}
	return nil
}
