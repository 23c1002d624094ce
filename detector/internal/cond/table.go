package cond

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
	"github.com/weir/weir/internal/spelling"
)

// A Table is reference data, in which finding a row by its key takes constant time.
type Table struct {
	columns []string
	cells   []string
	rows    map[string]int
	// numbers finds the rows whose keys spell numbers, however they are spelled.
	numbers map[decimal.Key]int
	// Digest is equal for tables with the same rows, in whatever order.
	Digest func() []byte
}

// NewTable returns a table. cells holds its rows one after another, and rows maps each
// key to its row's number. A table without columns stands for one that could not be read.
func NewTable(columns, cells []string, rows map[string]int) *Table {
	t := &Table{columns: columns, cells: cells, rows: rows, numbers: map[decimal.Key]int{}}
	for key, row := range rows {
		if n := decimal.Parse(key); n.Known() {
			if other, taken := t.numbers[n.Key()]; !taken || row < other {
				t.numbers[n.Key()] = row
			}
		}
	}
	t.Digest = sync.OnceValue(func() []byte {
		h := sha256.New()
		fmt.Fprintf(h, "%q", columns)
		for _, key := range slices.Sorted(maps.Keys(rows)) {
			fmt.Fprintf(h, "%q%q", key, cells[rows[key]*len(columns):][:len(columns)])
		}
		return h.Sum(nil)
	})
	return t
}

// find returns the row whose key is == to a value. Of several, it prefers the one that
// is spelled the same.
func (t *Table) find(e *Env, key *operand) (row int, found truth) {
	text := key.text(e)
	row, ok := t.rows[text]
	switch {
	case text == "":
		return 0, unknown
	case !ok && key.kind != nodeName && len(t.numbers) > 0:
		if n := key.number(e); n.Known() {
			row, ok = t.numbers[n.Key()]
		}
	}
	return row, truthOf(ok)
}

const tableHint = "read a cell as tables.accounts[a].country"

// tableParts takes tables.name[key].column apart, and returns what follows tables.
func (c *compiler) tableParts(node ast.Node) (parts []ast.Node, ok bool) {
	for {
		switch n := node.(type) {
		case *ast.ChainNode:
			node = n.Node
		case *ast.MemberNode:
			node, parts = n.Node, slices.Insert(parts, 0, n.Property)
		default:
			// An edge of the pattern may have the name too.
			isEdge := c.scope.Pattern != nil && c.scope.Pattern.Link("tables") >= 0
			return parts, identifier(node) == "tables" && len(parts) > 0 && c.scope.Tables != nil && !isEdge
		}
	}
}

// table resolves the name of a table, or returns nil.
func (c *compiler) table(node, name ast.Node) *Table {
	text, _ := name.(*ast.StringNode)
	if text == nil {
		c.fail(node, tableHint, "expected the name of a table")
		return nil
	}
	t := c.scope.Tables[text.Value]
	if t == nil {
		c.fail(node, spelling.Suggest(text.Value, "tables", slices.Sorted(maps.Keys(c.scope.Tables))), "unknown table %q", text.Value)
	} else if !slices.Contains(c.scope.TablesUsed, text.Value) {
		c.scope.TablesUsed = append(c.scope.TablesUsed, text.Value)
	}
	c.opaque = true
	return t
}

// cell compiles tables.name[key].column.
func (c *compiler) cell(node ast.Node, parts []ast.Node) operand {
	t := c.table(node, parts[0])
	name, _ := parts[len(parts)-1].(*ast.StringNode)
	switch {
	case t == nil:
		return operand{}
	case len(parts) != 3 || name == nil:
		return c.fail(node, tableHint+", or test for a row with a in tables.accounts", "a table's value needs a key and a column")
	}
	key, column := c.asValue(c.compile(parts[1])), slices.Index(t.columns, name.Value)
	if column < 0 && t.columns != nil {
		return c.fail(name, spelling.Suggest(name.Value, "columns", t.columns), "the table has no column %q", name.Value)
	}
	return c.textResult(attribute, func(e *Env) string {
		if row, found := t.find(e, &key); found == yes {
			return t.cells[row*len(t.columns)+column]
		}
		return ""
	})
}

// hasRow compiles key in tables.name.
func (c *compiler) hasRow(key operand, node ast.Node, parts []ast.Node) operand {
	t := c.table(node, parts[0])
	if len(parts) > 1 {
		return c.fail(node, "test for a row with a in tables.accounts, and for a cell with ==", "in needs a list or a table on its right")
	}
	return tested(func(e *Env) truth {
		_, found := t.find(e, &key)
		return found
	})
}
