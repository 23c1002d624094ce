package cond

import (
	"net/netip"
	"slices"
	"sort"

	"github.com/expr-lang/expr/ast"
)

// inCIDR compiles the test of an IP address against a block, or a list of blocks.
func (c *compiler) inCIDR(args []ast.Node) operand {
	const example = `inCIDR(e.ip, "10.0.0.0/8"), inCIDR(e.ip, ["10.0.0.0/8", "fc00::/7"]) or inCIDR(e.ip, lists.networks)`
	address := c.asValue(c.compile(args[0]))
	var texts []string
	if array, isArray := args[1].(*ast.ArrayNode); isArray {
		for _, item := range array.Nodes {
			text, _ := c.quoted(item, example)
			texts = append(texts, text)
		}
	} else if owner, name := member(args[1]); identifier(owner) == "lists" && name != "" {
		if list := c.list(args[1], name); list != nil {
			texts = list.values()
		}
	} else if block := c.asValue(c.compile(args[1])); block.kind == literal {
		texts = []string{block.spelling}
	} else {
		return tested(func(e *Env) truth {
			if prefix, ok := parseBlock(block.text(e)); ok {
				return networks{prefix}.contain(address.text(e))
			}
			return unknown
		})
	}
	blocks, bad := newNetworks(texts)
	if bad >= 0 {
		return c.fail(args[1], "a block is written 10.0.0.0/8 or 2001:db8::/32, and a single address needs no length", "%q is not a CIDR block", texts[bad])
	}
	return tested(func(e *Env) truth { return blocks.contain(address.text(e)) })
}

// networks holds blocks in order, none of which is inside another.
type networks []netip.Prefix

// newNetworks returns the index of the first text that is not a block, or else -1.
func newNetworks(texts []string) (n networks, bad int) {
	var blocks []netip.Prefix
	for i, text := range texts {
		block, ok := parseBlock(text)
		if !ok {
			return nil, i
		}
		blocks = append(blocks, block)
	}
	slices.SortFunc(blocks, netip.Prefix.Compare)
	for _, block := range blocks {
		if len(n) == 0 || !n[len(n)-1].Contains(block.Addr()) {
			n = append(n, block)
		}
	}
	return n, -1
}

func parseBlock(text string) (netip.Prefix, bool) {
	const mappedBits = 96 // before an IPv4 address that is written as IPv6
	block, err := netip.ParsePrefix(text)
	if err != nil {
		address, ok := parseAddress(text)
		return netip.PrefixFrom(address, address.BitLen()), ok
	}
	if block.Addr().Is4In6() && block.Bits() >= mappedBits {
		block = netip.PrefixFrom(block.Addr().Unmap(), block.Bits()-mappedBits)
	}
	return block.Masked(), true
}

func parseAddress(text string) (netip.Addr, bool) {
	address, err := netip.ParseAddr(text)
	return address.Unmap().WithZone(""), err == nil
}

// contain is unknown for a text that is not an address.
func (n networks) contain(text string) truth {
	address, ok := parseAddress(text)
	if !ok {
		return unknown
	}
	after := sort.Search(len(n), func(i int) bool { return address.Less(n[i].Addr()) })
	return truthOf(after > 0 && n[after-1].Contains(address))
}
