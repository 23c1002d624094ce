package syntax

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/window"
)

// The limits of a pattern. A set of links or of nodes fits in a uint64.
const (
	MaxLinks = 32
	MaxNodes = 2 * MaxLinks
	MaxHops  = 32
)

const arrowHint = "an edge is written -->, <--, -[name]-> or <-[name]-, and -- or -[name]- for either direction"

// A Pattern is the graph that a rule looks for.
type Pattern struct {
	// Nodes holds the names in the order written; "" is a node without one.
	Nodes []string
	Links []Link
	// Free has a bit for each node written with a star, which may be the same node as any other.
	Free uint64
}

// A Link is an edge or a path of a pattern.
type Link struct {
	Name string
	// Ends has the source and the destination, by [window.End], as indices into Pattern.Nodes.
	Ends             [2]int
	MinHops, MaxHops int
	// IsPath is set if the link was written with a length, even {1}.
	IsPath bool
	// Undirected lets each edge point either way. Ends is then in the order written.
	Undirected bool
	Offset     int // in the text
}

// Node returns the index of a named node, or -1.
func (p *Pattern) Node(name string) int {
	if name == "" {
		return -1
	}
	return slices.Index(p.Nodes, name)
}

// Link returns the index of a named link, or -1.
func (p *Pattern) Link(name string) int {
	return slices.IndexFunc(p.Links, func(l Link) bool { return name != "" && l.Name == name })
}

// IsFree reports whether a node may be the same as any other.
func (p *Pattern) IsFree(node int) bool { return p.Free>>node&1 != 0 }

// IsPlain reports whether the pattern has no free node and no undirected link. Then two
// links between different nodes can never stand for the same edge.
func (p *Pattern) IsPlain() bool {
	return p.Free == 0 && !slices.ContainsFunc(p.Links, func(l Link) bool { return l.Undirected })
}

// NodeNames lists the nodes that have names.
func (p *Pattern) NodeNames() []string {
	return slices.DeleteFunc(slices.Clone(p.Nodes), func(name string) bool { return name == "" })
}

// LinkNames lists the links that have names.
func (p *Pattern) LinkNames() []string {
	var names []string
	for _, link := range p.Links {
		if link.Name != "" {
			names = append(names, link.Name)
		}
	}
	return names
}

// NodeLabel names a node for people, even if it has no name.
func (p *Pattern) NodeLabel(node int) string {
	if p.Nodes[node] == "" {
		return fmt.Sprintf("#%d", node+1)
	}
	return p.Nodes[node]
}

// LinkLabel spells a link as it would be written on its own.
func (p *Pattern) LinkLabel(link int) string {
	l, name, hops := p.Links[link], "", ""
	if l.Name != "" {
		name = "[" + l.Name + "]"
	}
	if l.IsPath {
		hops = fmt.Sprintf("{%d,%d}", l.MinHops, l.MaxHops)
	}
	arrowhead := ">"
	if l.Undirected {
		arrowhead = ""
	}
	return fmt.Sprintf("(%s)-%s-%s%s(%s)", p.NodeLabel(l.Ends[window.Src]), name, arrowhead, hops, p.NodeLabel(l.Ends[window.Dst]))
}

// ParsePattern parses the text of match.
func ParsePattern(text string) (*Pattern, *Error) {
	p := patternParser{scanner: scanner{text: text}}
	for {
		if err := p.chain(); err != nil {
			return nil, err
		}
		if p.done() {
			return &p.Pattern, nil
		}
		if !p.accept(",") {
			return nil, p.expected("an edge or a comma").Hinting("%s, and paths are separated by commas", arrowHint)
		}
	}
}

type patternParser struct {
	scanner
	Pattern
}

// chain reads nodes joined by at least one link.
func (p *patternParser) chain() *Error {
	left, err := p.node()
	if err != nil {
		return err
	}
	for more := true; more; more = p.sees("-") || p.sees("<") {
		link, backward, err := p.link()
		if err != nil {
			return err
		}
		p.Links = append(p.Links, link)
		right, err := p.node()
		if err != nil {
			return err
		}
		ends := [2]int{left, right}
		if backward {
			ends = [2]int{right, left}
		}
		p.Links[len(p.Links)-1].Ends, left = ends, right
	}
	return nil
}

func (p *patternParser) node() (int, *Error) {
	if !p.accept("(") {
		return 0, p.expected("a node").Hinting("a node is a name in parentheses, such as (a)")
	}
	isFree := p.accept("*")
	offset, name := p.offset(), p.word()
	if err := p.closeName(")"); err != nil {
		return 0, err
	}
	if p.Link(name) >= 0 {
		return 0, Errorf(offset, "%q already names an edge", name).Hinting("give the node a name of its own")
	}
	node := p.Node(name)
	if node < 0 {
		node, p.Nodes = len(p.Nodes), append(p.Nodes, name)
	}
	if isFree {
		p.Free |= 1 << node
	}
	return node, nil
}

func (p *patternParser) closeName(bracket string) *Error {
	if p.accept(bracket) {
		return nil
	}
	err := p.expected(strconv.Quote(bracket))
	switch {
	case p.sees(":") || p.sees("{"):
		return err.Hinting(`patterns have no labels or properties; test an attribute in where, as in e.kind == "wire"`)
	case p.sees("*") && bracket == ")":
		return err.Hinting("the star of a free node comes first, as in (*m)")
	case p.sees("*"):
		return err.Hinting("a path's length follows its arrow, as in -[p]->{2,6}")
	default:
		return err.Hinting("a name is made of letters, digits and _, and ends with %s", bracket)
	}
}

func (p *patternParser) link() (link Link, backward bool, err *Error) {
	link = Link{MinHops: 1, MaxHops: 1, Offset: p.offset()}
	if len(p.Links) == MaxLinks {
		return link, false, Errorf(link.Offset, "a pattern has at most %d edges and paths", MaxLinks).
			Hinting("write a long chain as a path, such as -[p]->{2,12}, and a wide fan with by and having")
	}
	backward = p.accept("<")
	if !p.accept("-") {
		return link, false, p.expected("an edge").Hinting(arrowHint)
	}
	if p.accept("[") {
		if link.Name, err = p.linkName(); err != nil {
			return link, false, err
		}
	}
	if !p.accept("-") {
		return link, false, p.expected(`"-"`).Hinting(arrowHint)
	}
	forward := p.accept(">")
	if forward && backward {
		return link, false, Errorf(link.Offset, "an edge has at most one arrowhead").Hinting(arrowHint)
	}
	if link.Undirected = !forward && !backward; p.sees("{") {
		err = p.hops(&link)
	}
	return link, backward, err
}

func (p *patternParser) linkName() (string, *Error) {
	offset, name := p.offset(), p.word()
	if p.Link(name) >= 0 || p.Node(name) >= 0 {
		return "", Errorf(offset, "the name %q is already taken", name).Hinting("each edge needs a name of its own, or none")
	}
	return name, p.closeName("]")
}

func (p *patternParser) hops(link *Link) (err *Error) {
	start := p.offset()
	p.accept("{")
	link.IsPath = true
	if link.MinHops, err = p.hopCount(); err != nil {
		return err
	}
	link.MaxHops = link.MinHops
	if p.accept(",") {
		if link.MaxHops, err = p.hopCount(); err != nil {
			return err
		}
	}
	if !p.accept("}") {
		return p.expected(`"}"`).Hinting("a path's length is written {3} or {2,6}")
	}
	if link.MinHops > link.MaxHops {
		return Errorf(start, "a path cannot have at least %d and at most %d hops", link.MinHops, link.MaxHops).
			Hinting("write {%d,%d}", link.MaxHops, link.MinHops)
	}
	return nil
}

func (p *patternParser) hopCount() (int, *Error) {
	offset, word := p.offset(), p.word()
	if word == "" {
		return 0, p.expected("a number of hops").Hinting("a path needs both of its bounds, as in {2,6}")
	}
	n, err := strconv.Atoi(word)
	if err != nil || n < 1 || n > MaxHops {
		return 0, Errorf(offset, "a path has 1 to %d hops, not %s", MaxHops, word).Hinting("a path's length is written {3} or {2,6}")
	}
	return n, nil
}

// With returns a copy of the pattern with one more edge, written as in an entry of unless.
// Its ends are nodes of the pattern, or at most one of them (*), which becomes a new node.
func (p *Pattern) With(text string) (*Pattern, *Error) {
	const hint = `write one edge from or to a node of the rule, as in "(b)-[back]->(a)" or "(a)-[any]->(*)"`
	parser := patternParser{scanner: scanner{text: text}, Pattern: Pattern{Nodes: slices.Clone(p.Nodes), Links: slices.Clone(p.Links)}}
	if err := parser.chain(); err != nil {
		return nil, err
	}
	link, added := parser.Links[len(parser.Links)-1], parser.Nodes[len(p.Nodes):]
	switch {
	case !parser.done() || len(parser.Links) > len(p.Links)+1 || link.IsPath:
		return nil, Errorf(link.Offset, "unless takes a single edge").Hinting(hint)
	case len(added) > 0 && slices.Max(added) != "":
		name := slices.Max(added)
		return nil, Errorf(strings.Index(text, name), "match has no node named %q", name).Hinting("%s; any other node is (*)", spelling.Suggest(name, "nodes", p.NodeNames()))
	case len(added) == 2:
		return nil, Errorf(0, "neither end is a node of the rule").Hinting(hint)
	case len(added) == 1 && !parser.IsFree(len(p.Nodes)):
		return nil, Errorf(strings.Index(text, "("), "an end that is not a node of the rule is written (*)").Hinting(hint)
	}
	return &parser.Pattern, nil
}
