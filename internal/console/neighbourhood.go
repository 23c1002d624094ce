package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/window"
)

const (
	maxHops = 3
	// These bound the edges that are copied from the live window: for the account itself, and
	// for each other account that is followed.
	maxOwnEdges, maxNeighbourEdges = 5000, 500
	// A neighbour with more peers than hubPeers is a hub. Nearly everyone deals with
	// it, so its peers say nothing about the account, and it is not followed.
	hubPeers       = 40
	maxListedEdges = 100
)

// shownPeers is how many peers of each account are shown, by its distance from the
// centre. The centre has that many payers, and as many payees. The rest are bundled.
var shownPeers = [maxHops]int{8, 2, 1}

// A neighbourhood is a tree of the accounts around one, small enough to draw.
type neighbourhood struct {
	// Accounts starts with the account itself.
	Accounts []neighbour `json:"accounts"`
	Flows    []shownFlow `json:"flows"`
	// Edges holds the latest of the account's EdgeCount edges.
	Edges     []cases.Edge   `json:"edges"`
	EdgeCount int            `json:"edge_count"`
	History   []historyValue `json:"history"`
}

type neighbour struct {
	Name string `json:"name"`
	Hop  int    `json:"hop"`
	// Parent is the index of the account through which it was reached, or -1.
	Parent int  `json:"parent"`
	InCase bool `json:"in_case"`
	Hub    bool `json:"hub"`
	// Partial is set if it has more edges than were read.
	Partial bool     `json:"partial"`
	Others  []bundle `json:"others,omitempty"`
}

// A bundle sums up the peers of an account that are not shown.
type bundle struct {
	Accounts int  `json:"accounts"`
	In       flow `json:"in,omitzero"`
	Out      flow `json:"out,omitzero"`
}

// A flow sums up edges that run one way.
type flow struct {
	Edges int `json:"edges"`
	// Amount is approximate, and only for the drawing. It is 0 if the currencies differ.
	Amount float64 `json:"amount,omitzero"`

	currency string
	mixed    bool
}

func (f *flow) add(other flow) {
	if other.Edges == 0 {
		return
	}
	f.mixed = f.mixed || other.mixed || f.Edges > 0 && f.currency != other.currency
	f.Edges, f.Amount, f.currency = f.Edges+other.Edges, f.Amount+other.Amount, other.currency
	if f.mixed {
		f.Amount = 0
	}
}

func flowOf(e *window.Edge) flow {
	f := flow{Edges: 1}
	for _, attr := range e.Attrs {
		if attr.Name == cases.AmountAttribute && cases.Value(attr.Value).IsNumber() {
			f.Amount, _ = strconv.ParseFloat(attr.Value, 64)
		} else if attr.Name == cases.CurrencyAttribute {
			f.currency = attr.Value
		}
	}
	return f
}

type shownFlow struct {
	// Src and Dst are indexes of accounts.
	Src int `json:"src"`
	Dst int `json:"dst"`
	flow
}

// A peer is an account that another has dealt with.
type peer struct {
	name    string
	in, out flow
	inCase  bool
}

func (p *peer) mostlyPays() bool {
	return cmp.Or(cmp.Compare(p.in.Amount, p.out.Amount), cmp.Compare(p.in.Edges, p.out.Edges)) > 0
}

func (c *console) getNeighbourhood(r *http.Request) (neighbourhood, error) {
	name := r.URL.Query().Get("account")
	hops, err := uintParameter(r, "hops")
	if err != nil || name == "" || hops > maxHops {
		return neighbourhood{}, cmp.Or(err, failf(http.StatusBadRequest, "want an account, and 1 to %d hops", maxHops))
	}
	c.cases.alerts.catchUp(r.Context()) // if this fails, accounts in cases are not marked as such
	status := c.service.Status()
	n := neighbourhood{Accounts: []neighbour{{Name: name, Parent: -1, InCase: c.cases.hasAccount(name)}}, Flows: []shownFlow{}}
	var peersOf [][]*peer
	for i := 0; i < len(n.Accounts) && n.Accounts[i].Hop < max(1, int(hops)); i++ {
		limit := maxNeighbourEdges
		if i == 0 {
			limit = maxOwnEdges
		}
		edges, err := c.edgesOf(r.Context(), status.Graphs, n.Accounts[i].Name, limit)
		if err != nil {
			return neighbourhood{}, fmt.Errorf("reading the window: %w", err)
		}
		n.Accounts[i].Partial = len(edges) == limit
		if i == 0 {
			n.listOwnEdges(edges)
			n.History = historyValues(name, edges, status.Rules)
		}
		peersOf = append(peersOf, c.peersAmong(n.Accounts[i].Name, edges))
		n.expand(i, peersOf[i])
	}
	for i, peers := range peersOf {
		n.connect(i, peers)
	}
	return n, nil
}

// edgesOf returns an account's newest edges in the windows of this instance.
func (c *console) edgesOf(ctx context.Context, graphs []service.GraphStatus, name string, limit int) ([]window.Edge, error) {
	var all []window.Edge
	for i := range graphs {
		edges, err := c.service.EdgesOf(ctx, graphs[i].ID, name, limit)
		if err != nil && !errors.Is(err, service.ErrNoGraph) {
			return nil, err
		}
		all = append(all, edges...)
	}
	slices.SortStableFunc(all, func(a, b window.Edge) int { return cmp.Compare(b.Time, a.Time) })
	return all[:min(len(all), limit)], nil
}

func (n *neighbourhood) listOwnEdges(edges []window.Edge) {
	n.Edges, n.EdgeCount = []cases.Edge{}, len(edges)
	for _, e := range edges[:min(len(edges), maxListedEdges)] {
		listed := cases.Edge{ID: e.ID, Src: e.Src, Dst: e.Dst, Time: time.Unix(0, e.Time).UTC(), Attrs: map[string]cases.Value{}}
		for _, attr := range e.Attrs {
			listed.Attrs[attr.Name] = cases.Value(attr.Value)
		}
		n.Edges = append(n.Edges, listed)
	}
}

// peersAmong returns an account's peers: those in cases first, then those with most money.
func (c *console) peersAmong(name string, edges []window.Edge) []*peer {
	byName := make(map[string]*peer)
	for i := range edges {
		e := &edges[i]
		other := e.Dst
		if e.Dst == name {
			other = e.Src
		}
		if other == name {
			continue
		}
		if byName[other] == nil {
			byName[other] = &peer{name: other, inCase: c.cases.hasAccount(other)}
		}
		if p := byName[other]; e.Dst == name {
			p.in.add(flowOf(e))
		} else {
			p.out.add(flowOf(e))
		}
	}
	return slices.SortedFunc(maps.Values(byName), func(a, b *peer) int {
		if a.inCase && !b.inCase {
			return -1
		} else if b.inCase && !a.inCase {
			return 1
		}
		return cmp.Or(cmp.Compare(b.in.Amount+b.out.Amount, a.in.Amount+a.out.Amount),
			cmp.Compare(b.in.Edges+b.out.Edges, a.in.Edges+a.out.Edges), cmp.Compare(a.name, b.name))
	})
}

// side returns 1 for a payee of the central account, and 0 for its payers and for the
// peers of any other account.
func side(account int, p *peer) int {
	if account == 0 && !p.mostlyPays() {
		return 1
	}
	return 0
}

func (n *neighbourhood) indexOf(name string) int {
	return slices.IndexFunc(n.Accounts, func(a neighbour) bool { return a.Name == name })
}

// expand adds the first few peers of an account that are not shown yet.
func (n *neighbourhood) expand(account int, peers []*peer) {
	if account > 0 && len(peers) > hubPeers {
		n.Accounts[account].Hub = true
		return
	}
	hop := n.Accounts[account].Hop
	var added [2]int
	for _, p := range peers {
		if s := side(account, p); added[s] < shownPeers[hop] && n.indexOf(p.name) < 0 {
			added[s]++
			n.Accounts = append(n.Accounts, neighbour{Name: p.name, Hop: hop + 1, Parent: account, InCase: p.inCase})
		}
	}
}

// connect adds the flows between an account and its peers that are shown, and bundles
// the others.
func (n *neighbourhood) connect(account int, peers []*peer) {
	var others [2]bundle
	for _, p := range peers {
		shown := n.indexOf(p.name)
		if shown < 0 {
			b := &others[side(account, p)]
			b.Accounts++
			b.In.add(p.in)
			b.Out.add(p.out)
			continue
		}
		for _, f := range []shownFlow{{shown, account, p.in}, {account, shown, p.out}} {
			if f.Edges > 0 && !slices.ContainsFunc(n.Flows, func(g shownFlow) bool { return g.Src == f.Src && g.Dst == f.Dst }) {
				n.Flows = append(n.Flows, f)
			}
		}
	}
	n.Accounts[account].Others = slices.DeleteFunc(others[:], func(b bundle) bool { return b.Accounts == 0 })
}
