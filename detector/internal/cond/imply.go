package cond

import (
	"fmt"
	"slices"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/window"
)

// maxImplied bounds the terms that are added to a rule.
const maxImplied = 64

// A subject is one field of a single edge, or of every hop of a path.
type subject struct {
	link  int
	field Field
}

// limits holds constants that a subject is known to lie between. One that is unknown
// is no limit.
type limits struct {
	least, most decimal.Number
	sign        Sign
}

type knownLimits map[subject]limits

// Imply returns the terms of where, and after them limits on single edges that follow
// from them: from x.amount >= 1000 and y.amount >= 0.9 * x.amount, that y.amount >= 900.
// Those let edges be dismissed before any search. It also sets each [Quantity.Sign].
func (s *Scope) Imply(terms []*Term) []*Term {
	known := knownLimits{}
	for _, t := range terms {
		s.learn(known, t)
	}
	for given, added := len(terms), true; added; {
		added = false
		for _, t := range terms[:given] {
			for _, q := range slices.Concat(t.Inequalities, t.ifNumbers) {
				if implied := s.implied(known, t, &q); implied != nil && len(terms) < given+maxImplied {
					s.learn(known, implied)
					terms, added = append(terms, implied), true
				}
			}
		}
	}
	for _, t := range terms {
		for i := range t.Inequalities {
			known.setSigns(&t.Inequalities[i])
		}
	}
	return terms
}

// subjectOf returns whose field a quantity is, or is aggregated from.
func subjectOf(q *Quantity) (subject, bool) {
	switch {
	case q.Aggregate != nil:
		return subject{q.Aggregate.Of, q.Aggregate.Field}, q.Aggregate.Function >= Sum
	case q.Path >= 0:
		return subject{q.Path, q.Field}, q.IsField
	default:
		return subject{int(q.Place) / 2, q.Field}, q.IsField
	}
}

// coversLink reports whether what a term says of a quantity holds for all edges of its link.
func (s *Scope) coversLink(t *Term, q *Quantity) bool {
	if !q.IsField || q.Field < 0 {
		return false
	}
	if q.Path >= 0 {
		return !t.UsesPrev
	}
	link := int(q.Place) / 2
	return q.Place == Tip(link, window.Src) && !s.Pattern.Links[link].IsPath && !t.UsesPrev
}

// learn notes the constant limits that a term sets.
func (s *Scope) learn(known knownLimits, t *Term) {
	for _, q := range t.Inequalities {
		if len(q.Summands) != 1 || q.IfPositive != nil || !s.coversLink(t, q.Summands[0].Quantity) {
			continue
		}
		of, _ := subjectOf(q.Summands[0].Quantity)
		l, limit := known[of], q.Solve(0).Constant
		switch rises := q.Summands[0].Rises(); {
		case !limit.Known():
		case rises && (!l.least.Known() || limit.Cmp(l.least) >= 0):
			l.least, l.sign = limit, max(l.sign, signFrom(limit, q.Strict))
		case !rises && (!l.most.Known() || limit.Cmp(l.most) < 0):
			l.most = limit
		}
		known[of] = l
	}
}

func signFrom(least decimal.Number, strict bool) Sign {
	switch order := least.Cmp(decimal.Int(0)); {
	case order > 0 || order == 0 && strict:
		return Positive
	case order == 0:
		return NotNegative
	default:
		return AnySign
	}
}

// implied returns a term for a limit that follows from an inequality between two fields,
// if one of them has no limit on that side yet.
func (s *Scope) implied(known knownLimits, t *Term, q *Inequality) *Term {
	if len(q.Summands) != 2 || q.IfPositive != nil && known.of(q.IfPositive).sign != Positive {
		return nil
	}
	for i, target := range q.Summands {
		limit, other := q.Solve(i), q.Summands[1-i]
		if !s.coversLink(t, target.Quantity) || !other.IsField || len(limit.Summands) != 1 {
			continue
		}
		own, from := known.of(target.Quantity), known.of(other.Quantity)
		present, source, operator := own.least, from.least, ">="
		if !target.Rises() {
			present, operator = own.most, "<="
		}
		if target.Rises() != limit.Summands[0].Rises() {
			source = from.most
		}
		if value := limit.Constant.Add(source.Mul(limit.Summands[0].Factor)); value.Known() && !present.Known() {
			if terms, faults := s.Where(fmt.Sprintf("%s %s %s", target.Text, operator, roundedOut(value, target.Rises()))); faults == nil {
				terms[0].Implied = true
				return terms[0]
			}
		}
	}
	return nil
}

// roundedOut returns a decimal that is a limit wherever value is.
func roundedOut(value decimal.Number, isLower bool) decimal.Number {
	spelled, margin := decimal.Parse(value.String()), decimal.New(1, 12)
	switch {
	case !spelled.Known() || spelled.Cmp(value) == 0:
		return spelled
	case isLower:
		return spelled.Sub(margin)
	default:
		return spelled.Add(margin)
	}
}

func (known knownLimits) of(q *Quantity) limits {
	if of, ok := subjectOf(q); ok {
		return known[of]
	}
	return limits{}
}

func (known knownLimits) setSigns(q *Inequality) {
	for _, s := range q.Summands {
		s.Sign = known.of(s.Quantity).sign
	}
	if divisor := q.IfPositive; divisor != nil && known.of(divisor).sign == Positive && (divisor.Aggregate == nil || divisor.Aggregate.Function <= Max) {
		q.IfPositive = nil
	}
}
