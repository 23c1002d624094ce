package cond

import (
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/parser/lexer"

	"github.com/weir/weir/detector/internal/syntax"
)

// The limits of a condition.
const (
	maxLen     = 32 << 10
	maxNesting = 32
	// maxNodes bounds the work of compiling. The parser has the same limit, but counts
	// the middle of a chain such as a < b < c only once.
	maxNodes = 10_000
)

// A source is the text of a condition. The parser counts in runes.
type source []rune

func (s source) offset(at file.Location) int { return len(string(s[:min(max(at.From, 0), len(s))])) }

// parse returns the syntax tree of a condition.
//
// The parser would turn numbers into floats and 64-bit integers, and would not
// take a keyword such as "in" for an edge's name. So both reach it disguised as
// identifiers, and get their spelling back afterwards.
func parse(text string) (ast.Node, *syntax.Error) {
	switch {
	case len(text) > maxLen:
		return nil, syntax.Errorf(0, "a condition has at most %d bytes", maxLen).Hinting("move long lists of values to lists")
	case !utf8.ValidString(text):
		return nil, syntax.Errorf(0, "the condition is not valid UTF-8")
	case strings.TrimSpace(text) == "":
		return nil, syntax.Errorf(0, "the condition is empty").Hinting("write one, such as e.amount >= 1000, or remove the key")
	}
	tokens, err := lexer.Lex(file.NewSource(text))
	if err != nil {
		return nil, parseError(source(text), err)
	}
	disguised, spellings, fault := disguise(source(text), tokens)
	if fault != nil {
		return nil, fault
	}
	tree, err := parser.Parse(disguised)
	if err != nil {
		return nil, parseError(source(text), err)
	}
	restorer := restorer{spellings: spellings}
	if restorer.restore(tree.Node); restorer.visited > maxNodes {
		return nil, tooManyParts()
	}
	return tree.Node, nil
}

func tooManyParts() *syntax.Error {
	return syntax.Errorf(0, "a condition has at most %d parts", maxNodes).Hinting("move long lists of values to lists")
}

func disguise(text source, tokens []lexer.Token) (string, map[int]string, *syntax.Error) {
	out, spellings := append(source(nil), text...), map[int]string{}
	depth, operators := 0, 0
	for i, token := range tokens {
		if operators++; !token.Is(lexer.Operator) {
			operators = 0
		}
		switch {
		case operators > maxNesting:
			return "", nil, syntax.Errorf(text.offset(token.Location), "operators nest at most %d deep", maxNesting)
		case token.Is(lexer.Bracket, "(", "[", "{"):
			if depth++; depth > maxNesting {
				return "", nil, syntax.Errorf(text.offset(token.Location), "brackets nest at most %d deep", maxNesting)
			}
		case token.Is(lexer.Bracket):
			depth--
		case token.Is(lexer.Number) || isKeywordAsName(tokens, i):
			spellings[token.From] = token.Value
			for at := token.From; at < min(token.To, len(out)); at++ {
				out[at] = '_'
			}
		}
	}
	return string(out), spellings, nil
}

func isKeywordAsName(tokens []lexer.Token, i int) bool {
	first, _ := utf8.DecodeRuneInString(tokens[i].Value)
	if !tokens[i].Is(lexer.Operator) || !unicode.IsLetter(first) || i+1 == len(tokens) {
		return false
	}
	isMember := i > 0 && tokens[i-1].Is(lexer.Operator, ".")
	return !isMember && (tokens[i+1].Is(lexer.Operator, ".") || tokens[i+1].Is(lexer.Bracket, ")"))
}

// A restorer undoes disguise in the kinds of node that the compiler accepts.
type restorer struct {
	spellings map[int]string
	visited   int
}

func (r *restorer) restore(nodes ...ast.Node) {
	for _, node := range nodes {
		if r.visited++; r.visited > maxNodes {
			return
		}
		switch n := node.(type) {
		case *ast.IdentifierNode:
			if spelling, ok := r.spellings[n.Location().From]; ok && len(spelling) == len(n.Value) {
				n.Value = spelling
			}
		case *ast.UnaryNode:
			r.restore(n.Node)
		case *ast.BinaryNode:
			r.restore(n.Left, n.Right)
		case *ast.MemberNode:
			r.restore(n.Node, n.Property)
		case *ast.CallNode:
			r.restore(n.Arguments...)
		case *ast.BuiltinNode:
			r.restore(n.Arguments...)
		case *ast.ArrayNode:
			r.restore(n.Nodes...)
		case *ast.ConditionalNode:
			r.restore(n.Cond, n.Exp1, n.Exp2)
		case *ast.SliceNode:
			r.restore(n.Node, n.From, n.To)
		case *ast.ChainNode:
			r.restore(n.Node)
		}
	}
}

func parseError(text source, err error) *syntax.Error {
	at, ok := errors.AsType[*file.Error](err)
	if !ok {
		return syntax.Errorf(0, "%v", err)
	}
	fault := syntax.Errorf(text.offset(at.Location), "%s", at.Message)
	token := string(text[min(max(at.From, 0), len(text)):min(max(at.From, at.To, 0), len(text))])
	switch {
	case strings.Contains(at.Message, "maximum allowed nodes"):
		return tooManyParts()
	case strings.HasPrefix(at.Message, "unexpected token EOF"), strings.HasPrefix(at.Message, "unexpected end"):
		fault = syntax.Errorf(len(strings.TrimRightFunc(string(text), unicode.IsSpace)), "the condition ends too soon")
		return fault.Hinting("a value or a closing bracket is missing")
	case strings.HasPrefix(at.Message, "unexpected token"):
		fault = syntax.Errorf(fault.Offset, "unexpected %q", token)
	}
	switch token {
	case "=":
		return fault.Hinting("compare with ==")
	case "AND", "OR", "NOT", "IN":
		return fault.Hinting("write %s in lower case", strings.ToLower(token))
	default:
		return fault.Hinting(`a condition looks like e.amount >= 1000 && e.kind in ["wire", "cash"]`)
	}
}

// conjuncts splits a condition at its top-level ands.
func conjuncts(node ast.Node, terms []ast.Node) []ast.Node {
	if and, ok := node.(*ast.BinaryNode); ok && (and.Operator == "&&" || and.Operator == "and") {
		return conjuncts(and.Right, conjuncts(and.Left, terms))
	}
	return append(terms, node)
}

// start returns the location of a node's first token.
func start(node ast.Node) file.Location {
	switch n := node.(type) {
	case *ast.BinaryNode:
		return start(n.Left)
	case *ast.MemberNode:
		return start(n.Node)
	case *ast.ConditionalNode:
		return start(n.Cond)
	case *ast.SliceNode:
		return start(n.Node)
	case *ast.ChainNode:
		return start(n.Node)
	case *ast.UnaryNode:
		if operand := start(n.Node); operand.From < n.Location().From { // as in "a not in b"
			return operand
		}
	}
	return node.Location()
}

// call takes a function call apart, whether or not the parser knew the function.
func call(node ast.Node) (name string, args []ast.Node, ok bool) {
	switch n := node.(type) {
	case *ast.BuiltinNode:
		return n.Name, n.Arguments, true
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return callee.Value, n.Arguments, true
		}
	}
	return "", nil, false
}

// member takes e.a.b or e["a"] apart into its owner and a dotted path.
func member(node ast.Node) (owner ast.Node, path string) {
	n, ok := node.(*ast.MemberNode)
	if !ok {
		return node, ""
	}
	name, ok := n.Property.(*ast.StringNode)
	if !ok || name.Value == "" {
		return node, ""
	}
	if owner, path = member(n.Node); path != "" {
		return owner, path + "." + name.Value
	}
	return owner, name.Value
}

// identifier returns the name that node is, or "".
func identifier(node ast.Node) string {
	if n, ok := node.(*ast.IdentifierNode); ok {
		return n.Value
	}
	return ""
}
