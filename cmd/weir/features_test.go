package main

import (
	"strings"
	"testing"
)

const featureEdges = `id,src,dst,time,amount,note
2,a,b,2026-01-02T00:00:00Z,30,"x, ""y"""
1,a,b,2026-01-01T00:00:00Z,10,
`

func TestFeaturesWritesARowForEachEdgeInLogOrder(t *testing.T) {
	definitions := scanFile(t, "features.yaml", `
history: {usual: {of: "(src)-[h]->(*)", within: 7d, value: avg(h.amount)}}
derive: {ratio: e.amount / e.usual}`)
	const want = `id,time,src,note,usual,ratio
1,2026-01-01T00:00:00Z,a,,,
2,2026-01-02T00:00:00Z,a,"x, ""y""",10,3
`
	if res := execute(t, featureEdges, "features", "-", "--rules", definitions, "--keep", "id,src,note,usual"); res.stdout != want {
		t.Errorf("got:\n%s%s", res.stdout, res.stderr)
	}
	if res := execute(t, featureEdges, "features", "-", "--rules", definitions, "--keep", "lable"); res.code == 0 || !strings.Contains(res.stderr, "lable") {
		t.Errorf("a column that is not there gave %+v", res)
	}
}

func TestTheShippedFeaturesNeedOnlyTheAmount(t *testing.T) {
	res := execute(t, featureEdges, "features", "-", "--rules", "../../configs/features.yaml")
	if res.code != 0 || strings.Count(res.stdout, "\n") != 3 || !strings.Contains(res.stdout, ",amount_to_last_received,") {
		t.Errorf("got %+v", res)
	}
}
