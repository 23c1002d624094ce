package group

import "github.com/weir/weir/window"

type queued struct {
	expiry   window.Seq
	roleEdge roleEdge
}

// An expiryQueue is a heap with the first to expire on top. It is written out
// because container/heap would allocate for every item.
type expiryQueue []queued

func (q *expiryQueue) push(item queued) {
	*q = append(*q, item)
	items, at := *q, len(*q)-1
	for ; at > 0 && items[(at-1)/2].expiry > item.expiry; at = (at - 1) / 2 {
		items[at] = items[(at-1)/2]
	}
	items[at] = item
}

func (q *expiryQueue) pop() queued {
	items, length := *q, len(*q)-1
	top, last, at := items[0], items[length], 0
	for child := 1; child < length; at, child = child, 2*child+1 {
		if child+1 < length && items[child+1].expiry < items[child].expiry {
			child++
		}
		if last.expiry <= items[child].expiry {
			break
		}
		items[at] = items[child]
	}
	items[at], *q = last, items[:length]
	return top
}

// A dueQueue is a container/heap of groups, with the first that is due on top.
type dueQueue []*group

func (q dueQueue) Len() int           { return len(q) }
func (q dueQueue) Less(i, j int) bool { return q[i].due < q[j].due }

func (q dueQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *dueQueue) Push(item any) {
	g, _ := item.(*group)
	g.index, *q = len(*q), append(*q, g)
}

func (q *dueQueue) Pop() any {
	last := len(*q) - 1
	g := (*q)[last]
	g.index, (*q)[last], *q = -1, nil, (*q)[:last]
	return g
}
