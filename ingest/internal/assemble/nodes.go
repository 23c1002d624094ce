package assemble

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/weir/weir/ingest/internal/value"
	"github.com/weir/weir/window"
)

// A NameFold removes one difference between two spellings of a node's name.
type NameFold struct {
	// Name is its word in the mapping, and Difference says what it removes.
	Name, Difference string
	Apply            func(name string) string
}

// NameFolds lists them in the order in which they apply.
var NameFolds = []NameFold{
	{"unicode", "invisible characters or in the coding of accents", normalForm},
	{"spaces", "spaces", withoutSpaces},
	{"quotes", "quotes around them", withoutQuotes},
	{"dashes", "dashes", withoutDashes},
	{"case", "letter case", strings.ToLower},
	{"float", "a .0 at the end", withoutZeroFraction},
	{"zeros", "leading zeros", withoutLeadingZeros},
}

func normalForm(name string) string {
	return strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, norm.NFKC.String(name))
}

// withoutQuotes also removes the apostrophe of '007, which makes a spreadsheet keep the zeros.
func withoutQuotes(name string) string { return strings.Trim(name, `'"‘’“”`) }

// withoutDashes keeps a leading dash, which is a minus sign.
func withoutDashes(name string) string {
	if strings.LastIndexByte(name, '-') <= 0 {
		return name
	}
	return name[:1] + strings.ReplaceAll(name[1:], "-", "")
}

func withoutSpaces(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) {
			return -1
		}
		return r
	}, name)
}

func withoutZeroFraction(name string) string {
	if whole, fraction, _ := strings.Cut(name, "."); fraction != "" && strings.Trim(fraction, "0") == "" && value.IsPlain(whole) {
		return whole
	}
	return name
}

func withoutLeadingZeros(name string) string {
	if len(name) == len("0x")+64 && strings.HasPrefix(name, zeroAddress[:len("0x")+24]) { // an address in an Ethereum log
		return "0x" + name[len("0x")+24:]
	}
	for len(name) > 1 && name[0] == '0' && name[1] != '.' && value.IsPlain(name) {
		name = name[1:]
	}
	return name
}

// nameRules is what the mapping does to the names of nodes.
type nameRules struct {
	folds   []NameFold
	ignored map[string]bool // folded
}

func newNameRules(m *Mapping) nameRules {
	var r nameRules
	for _, fold := range NameFolds {
		if slices.Contains(m.Fold, fold.Name) {
			r.folds = append(r.folds, fold)
		}
	}
	if len(m.IgnoreNodes) > 0 {
		r.ignored = map[string]bool{}
	}
	for _, name := range m.IgnoreNodes {
		r.ignored[r.fold(name)] = true
	}
	return r
}

func (r *nameRules) fold(name string) string {
	if !isText(name) { // folding would replace the bad bytes, and so could merge two nodes
		return name
	}
	for _, fold := range r.folds {
		name = fold.Apply(name)
	}
	return name
}

func (b *Builder) ends(e *window.Edge) (err error) {
	if (b.names.folds != nil || b.names.ignored != nil) && !(b.applyNameRules(Src, b.mapping.SrcPrefix) && b.applyNameRules(Dst, b.mapping.DstPrefix)) {
		return ErrSkipped
	}
	if e.Src, err = b.node(Src, b.mapping.SrcPrefix); err == nil {
		e.Dst, err = b.node(Dst, b.mapping.DstPrefix)
	}
	return err
}

// applyNameRules folds the values of an end, and reports false if the node is one to ignore.
func (b *Builder) applyNameRules(role Role, prefix string) bool {
	for _, i := range b.parts[role] {
		v := &b.Values[i]
		if b.options.PrefixOnce {
			v.Text = strings.TrimPrefix(v.Text, prefix)
		}
		if v.Text = b.names.fold(v.Text); b.names.ignored[v.Text] {
			return false
		}
	}
	return true
}

func (b *Builder) node(role Role, prefix string) (string, error) {
	name := b.joined(role)
	switch {
	case name == "":
		return "", b.missing(role)
	case !isText(name):
		return "", b.notText(role.String(), name)
	case b.sampling || MayBeMangled(name):
		b.warnOfName(name)
	}
	if prefix == "" || b.options.PrefixOnce && strings.HasPrefix(name, prefix) {
		return name, nil
	}
	start := len(b.scratch)
	b.scratch = append(append(b.scratch, prefix...), name...)
	return View(b.scratch[start:]), nil
}

// appendNamePart escapes the separator, so that different parts never give one name.
func appendNamePart(dst []byte, n int, text string) []byte {
	if n > 0 {
		dst = append(dst, ':')
	}
	for i := range len(text) {
		if text[i] == ':' || text[i] == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, text[i])
	}
	return dst
}

// zeroAddress is where Ethereum's tokens come from when minted, and go when burnt.
const zeroAddress = "0x0000000000000000000000000000000000000000"

// placeholders has the names, in lower case, that exports give to a node that they do not know.
var placeholders = []string{
	"n/a", "na", "n.a.", "nan", "none", "null", "nil", "unknown", "undefined", "not available", "notprovided", "not provided",
	"redacted", "-", "--", "-1", "?", "<na>", "<null>", "(null)", "(empty)", "(blank)", "#n/a", "#value!", "#ref!", zeroAddress,
	"missing", "empty", "not applicable", "n/d", "unk", "tbd", "xxx", "---", "<nil>", "[object object]", "00000000-0000-0000-0000-000000000000",
}

func isPlaceholder(name string) bool {
	name = strings.ReplaceAll(name, "_", " ")
	return len(name) >= len("0000") && strings.Trim(name, "0") == "" ||
		slices.ContainsFunc(placeholders, func(p string) bool { return len(p) == len(name) && strings.EqualFold(p, name) })
}

// MayBeMangled is a quick test that is true of the commonest names that warnOfName warns of, and of
// few others. While the input is being sampled, warnOfName sees every name.
func MayBeMangled(name string) bool {
	n := len(name)
	if last := name[n-1]; last-'0' > 9 {
		first := name[0] | 0x20 // lower case, for a letter
		return last == '\'' || n <= len("not available") && (first == 'n' || first == 'r' || first == 'u' || first < 'a')
	}
	return name[0] < '0' || n > 2 && (name[n-2] == '.' || name[n-3] == '+' || name[0] == '0' && strings.HasSuffix(name, "0000"))
}

func (b *Builder) warnOfName(name string) {
	switch {
	case !b.HasWarned(RoundedName) && IsRounded(name):
		b.Warn(RoundedName, fmt.Sprintf("the node %s looks like a number that a spreadsheet has rounded, so different nodes may have become one; export that column as text", Quote(name)))
	case !b.HasWarned(FloatName) && withoutZeroFraction(name) != name:
		b.Warn(FloatName, fmt.Sprintf("the node %s looks like a whole number that has been a float, and is not the node %s; to make them one, set %s",
			Quote(name), Quote(withoutZeroFraction(name)), b.Example("fold", "float")))
	case !b.HasWarned(QuotedName) && len(name) > 2 && name[0] == '\'' && name[len(name)-1] == '\'':
		b.Warn(QuotedName, fmt.Sprintf("the node %s has single quotes in its name; if they only enclose a cell, set %s", Quote(name), b.Example("quote", "single")))
	case !b.HasWarned(Placeholder) && isPlaceholder(name):
		b.Warn(Placeholder, fmt.Sprintf("the node %s looks like a placeholder, which joins unrelated edges; to skip its edges, set %s", Quote(name), b.Example("ignore_nodes", name)))
	}
}

// IsRounded reports whether text looks like 4.81013E+18, which is what a
// spreadsheet or a data frame makes of a long number.
func IsRounded(text string) bool {
	n := len(text)
	return n >= len("1.2E+11") && text[n-3] == '+' && (text[n-4] == 'E' || text[n-4] == 'e') && (text[1] == '.' || text[1] == ',') && value.IsPlain(text[2:n-4])
}
