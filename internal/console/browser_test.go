//go:build unix

package console

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/configs"
	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/demo"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/sink"
	"github.com/weir/weir/window"
)

// The scenes share one browser, since it is slow to start.
func TestInABrowser(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	for _, scene := range []struct {
		name string
		play func(*browser, *fixture)
	}{
		{"a verdict that was not seen is not replaced", conflictScene},
		{"a case saves as a page of text", reportScene},
		{"a tangle and a hub stay legible", tangleScene},
		{"alerts arrive, and a ring is round", ringScene},
		{"a fan of 500 is legible", fanScene},
		{"no typology's labels collide", typologyScene},
		{"the list pages back, and a dead link says so", pagingScene},
		{"the keyboard moves and filters", keyboardScene},
		{"names stay text", markupScene},
		{"rules show patterns and counts", rulesScene},
		{"free nodes, undirected edges and unless are drawn, and can be tried", languageScene},
		{"history values read as words and dates", historyScene},
		{"one currency is no share of another", currencyScene},
		{"a score shows the features that weighed most", scoreScene},
		{"a draft shows errors, then matches", draftScene},
		{"late edges, histories, a costly rule and a cap show", strainScene},
		{"status shows rejects and outages", statusScene},
	} {
		t.Run(scene.name, func(t *testing.T) {
			b.t = t
			scene.play(b, newFixture(t))
			b.open("about:blank")
		})
	}
	t.Run("from a planted ring to a verdict that outlasts a restart", func(t *testing.T) {
		b.t = t
		wholePath(t, b)
	})
	t.Run("a password covers the page and its requests", func(t *testing.T) {
		b.t = t
		f := newFixture(t, func(c *config.Config) { c.HTTP.Auth = withPassword("sesame") })
		f.ring("one")
		b.open(strings.Replace(f.url, "//", "//weir:sesame@", 1))
		b.await(`texts(".case h2")`, "one-a +2")
	})
}

// overlaps counts the pairs of labels in a graph that cover one another.
const overlaps = `all(".graph .vertex text, .graph .caption").map(e => e.getBoundingClientRect()).flatMap((a, i, boxes) =>
	boxes.slice(0, i).filter(b => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom)).length`

func ringScene(b *browser, f *fixture) {
	b.open(f.url + "/#/alerts")
	b.await(`texts(".feed h3")`, "No alerts yet")
	b.screenshot("empty")
	f.pay("1200.50", "ann", "bob", "cy", "di", "ed", "ann")
	b.await(`texts(".graph .caption text")`, "1|1,200.50|2|1,200.50|3|1,200.50|4|1,200.50|5|1,200.50")
	b.await(`texts(".timeline .lane text")`, "ann|bob|cy|di|ed")
	b.await(`all(".graph .arrow polygon").length`, "5")
	b.await(`new Set(all(".graph .vertex circle").map(c => Math.hypot(c.cx.baseVal.value, c.cy.baseVal.value).toFixed(1))).size`, "1")
	b.await(overlaps, "0")
	b.await(`texts("tbody tr:first-child td")`, "1|2026-03-01 09:00:01|hop|ann|bob|1,200.50|1")
	b.screenshot("ring")

	link := b.eval(`all(".actions a").at(-1).href`)
	f.ring("later")
	b.await(`texts(".feed .nodes")`, "later-a|ann")
	b.open(link)
	b.await(`texts(".feed [aria-current] .nodes") + " " + all(".timeline .lane").length`, "ann 5")

	b.resize(400, 800)
	b.await(`all("main")[0].scrollWidth <= innerWidth`, "true")
	b.screenshot("narrow")
	b.resize(1440, 900)
}

func fanScene(b *browser, f *fixture) {
	f.fan("hub")
	b.open(f.url + "/#/alerts")
	b.await(`texts(".graph .name")`, "sender-493|sender-494|sender-495|sender-496|sender-497|sender-498|sender-499|sender-500|492 more nodes|hub")
	b.await(`all(".graph .caption").some(c => c.textContent === "492 edgesΣ 121,278")`, "true")
	b.await(`all(".timeline [data-orders]").length + " " + all("tbody tr").length`, "500 500")
	b.await(overlaps, "0")

	const dark = `getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 128`
	b.call("Emulation.setEmulatedMedia", params{"features": []params{{"name": "prefers-color-scheme", "value": "light"}}}, nil)
	b.await(dark, "false")
	b.click("#theme")
	b.await(dark, "true")
	b.screenshot("fan")
}

func typologyScene(b *browser, f *fixture) {
	rules, err := configs.Pack()
	must(f.t, err)
	d := detector.New(rules, detector.Options{OnAlert: f.publishAlert})
	for traffic := demo.NewTraffic(demo.TrafficOptions{Accounts: 1000, FraudEvery: time.Minute}); len(f.raised) < len(rules); {
		must(f.t, d.Append(new(traffic.Next()).Edge()))
	}
	b.open(f.url + "/#/alerts")
	for _, a := range slices.Backward(f.raised) {
		b.await(`texts(".alert h2") + all(".graph .arrow").length`, a.Rule.Name+strconv.Itoa(len(a.Edges)))
		b.screenshot(a.Rule.Name)
		b.await(overlaps, "0")
		b.press("j")
	}
}

func pagingScene(b *browser, f *fixture) {
	for i := range defaultLimit + 2 {
		f.ring(strconv.Itoa(i))
	}
	b.open(f.url + "/#/alerts/0123?seq=1")
	b.await(`texts(".detail h3")`, "This alert cannot be shown")
	const list = `[all(".feed li").length, all(".feed .nodes").at(-1).textContent, all(".more")[0].hidden]`
	b.await(list, "50,2-a,false")
	b.click(".more")
	b.await(list, "52,0-a,true")
}

func keyboardScene(b *browser, f *fixture) {
	for _, name := range []string{"one", "two", "three"} {
		f.ring(name)
	}
	const shown = `texts(".timeline .lane:nth-child(1 of .lane) text")`
	b.open(f.url + "/#/alerts")
	b.await(shown, "three-a")
	b.press("j")
	b.await(shown, "two-a")
	b.press("k")
	b.await(shown, "three-a")
	b.press("/")
	b.insert("one-b")
	b.press("\r")
	b.await(`texts(".feed .nodes") + " " + location.hash`, "one-a #/alerts?node=one-b")
	b.await(shown, "one-a")
	b.open(f.url + "/#/alerts?severity=low")
	b.await(`texts(".feed h3")`, "No alerts match")
}

func markupScene(b *browser, f *fixture) {
	f.pay("500", "<b>bold</b>", "a&b #?", "left\u202eright", "<b>bold</b>")
	b.open(f.url + "/#/alerts")
	b.await(`texts("tbody td:nth-child(4)")`, `<b>bold</b>|a&b #?|left\u{202e}right`)
	b.await(`all("b").length`, "0")
	b.click("tbody tr:nth-child(2) a")
	b.await(`[texts(".account h2"), texts(".feed strong"), all(".pill").length, all("b").length]`, "a&b #?,<b>bold</b> +2,3,0")
}

func rulesScene(b *browser, f *fixture) {
	f.ring("one")
	b.open(f.url + "/#/rules")
	b.await(`texts(".rule h3")`, "ring|fan|refund")
	b.await(`all(".rule .graph").map(g => g.dataset.shape)`, "ring,layers,ring")
	b.await(`texts(".activity div:first-child > dd")`, "1|0|0")
	b.click("[data-rule=fan] footer a:last-child")
	b.await(`texts(".draft .card h3") + texts(".findings .error")`, "Pattern of fan")
}

func languageScene(b *browser, f *fixture) {
	f.run(`{lists: {shops: [shop]}, history: {paid: {of: "(src)-[h]->(dst)", within: 9d, value: count(h)}}}`, `
rules:
  - name: no-refund
    match: (a)-[order]->(b)-[pay]->(c)
    within: 1h
    where: c in lists.shops && pay.amount > 9 && pay.paid == 0
    unless:
      - {match: "(c)-[back]->(b)", after: 2s, where: "back.kind != 'fee'"}
      - {match: "(*)-[check]->(b)", between: [order, pay]}
  - {name: either-way, shadow: true, match: "(a)--(b)--(c)--(a)", within: 1h}
  - {name: anyone, shadow: true, match: "(a)-->(*m)-->(*)", within: 1h, where: a == 'nobody',
     by: [a], once_per: 1h, again_if: ["m in ['x', 'y']"]}`)
	f.pay("70", "ann", "bob", "shop")
	f.pay("70", "cy", "di", "ed", "flo", "shop")
	b.open(f.url)
	b.await(`texts(".reason")`, "70 left ann, and 70 (100%) reached shop through bob, in 1s, where pay.paid is 0. "+
		"There was no back edge in the 2s after and no check edge between order and pay. ")

	b.open(f.url + "/#/rules")
	const drawn = `all(".rule .graph").map(g => [".arrow", "polygon", ".arrow.absent", ".free"].map(s => g.querySelectorAll(s).length).join(""))`
	b.await(drawn, "4421,3000,2202")
	b.await(`texts("[data-rule=anyone] .vertex text")`, "a|*m|*")
	b.screenshot("language")

	b.click("[data-rule=no-refund] footer a:last-child")
	b.await(`texts(".draft figcaption .absent") + texts(".findings .error")`, "no back in the 2s after|no check between order and pay")
	b.click("button.primary")
	b.await(`texts(".timeline .lane text") + " " + texts(".detail .note").includes("may still cancel them")`, "ann|bob|shop true")

	b.open(f.url + "/#/rules")
	b.click("[data-rule=anyone] footer a:last-child")
	b.await(`texts(".draft .card h3") + " " + all("textarea")[0].value.includes("again_if")`, "Pattern of anyone true")
}

func scoreScene(b *browser, f *fixture) {
	alert := chainAlert(1, &detector.Rule{Name: "risky", Severity: "high"}, []int{1, 2}, "ann", "bob", "cy")
	alert.Edges[0].Attrs = []window.Attr{{Name: "risk", Value: "0.5"}, {Name: "risk_reasons", Value: "gap=unknown (+0.40)"}}
	alert.Edges[1].Attrs = []window.Attr{{Name: "risk", Value: "0.971234567891"}, {Name: "risk_reasons", Value: "paid=0 (+2.31), kind=a, b (-1.20)"}}
	f.publishAlert(*alert)
	b.open(f.url)
	b.await(`texts(".score figcaption") + " " + texts(".raises") + " " + texts(".lowers")`, "risk is 0.9712 for bob → cy paid = 0+2.31 kind = a, b−1.20")
	b.screenshot("score")
	b.click(".parts .headline a")
	b.await(`texts(".scores code") + " " + texts("th").includes("reasons")`, "paid = 0|kind = a, b|gap = unknown false")
}

func draftScene(b *browser, f *fixture) {
	f.pay("70", "ann", "bob", "cy")
	b.open(f.url + "/#/try")
	b.fill("textarea", strings.Replace(relayDraft, "x.amount", "z.amount", 1))
	b.await(`texts(".editor mark") + " " + texts(".findings strong")`, "z Line 1: ")
	b.screenshot("draft-error")
	b.fill("textarea", relayDraft)
	b.await(`texts(".findings .error") + texts(".draft .card h3")`, "Pattern of relay")
	b.click("button.primary")
	b.await(`texts(".timeline .lane text")`, "ann|bob|cy")
	b.screenshot("draft")
}

func strainScene(b *browser, f *fixture) {
	f.run(strings.Replace(caseRules, "tags: [aml],", "cap: {alerts: 5, per: 1h},", 1))
	f.ring("one")
	f.report(func(s *service.Status) {
		s.Rules[0].Throttled, s.Rules[0].Unsearched = true, detector.Gap{Edges: 1500, From: f.clock.UnixNano(), To: f.clock.Add(time.Minute).UnixNano()}
		s.Lateness = service.LatenessStatus{Allowed: 5 * time.Minute, Edges: 1043, TooLate: 3, Longest: 2 * time.Hour, Buckets: []service.LatenessBucket{
			{UpTo: time.Second, Edges: 900}, {UpTo: time.Minute, Edges: 140}, {UpTo: 5 * time.Minute}, {UpTo: time.Hour, Edges: 2},
		}}
		const day = 24 * time.Hour
		s.Histories = []service.HistoryStatus{
			{Name: "paid", Reach: 12 * day, Within: 90 * day, WarmUp: 14 * day, WarmingUp: true, Edges: 5000, Bytes: 1 << 20, MaxBytes: 4 << 30},
			{Name: "usual", Reach: 7 * day, Within: 7 * day, Limited: true, Edges: 90000, Bytes: 1 << 20, MaxBytes: 1 << 20},
		}
		s.Snapshots = service.SnapshotStatus{Enabled: true, Saved: time.Now().Add(-49 * time.Hour), Bytes: 3 << 20, Error: "the store is full"}
	})
	b.open(f.url + "/#/status")
	b.await(`texts(".delays strong") + " " + texts(".delays .error span")`, "900|140|0|2|1 ≤ 1h|> 1h")
	b.await(`["3 edges came too late, by up to 2h", "ring is too costly", "the store is full"].filter(s => !texts(".note").includes(s))`, "")
	b.await(`texts(".reach") + " " + texts(".unknown")`, "12d of 90d|7d of 7d Unknown: warming up until it reaches back 14d|Unknown: it has reached its max_memory")
	b.await(`texts(".snapshot div:nth-child(n+2) dd") + " " + texts("#health")`, "2d 1h|3 MiB 1 rule throttled")
	b.screenshot("late")

	over := *chainAlert(1, f.Status().Rules[0].Rule, []int{1}, "a", "b")
	over.Capped, over.Late, over.Again = true, true, 1
	f.publish("shadow.ring", sink.AppendAlert(nil, &over, 0))
	b.open(f.url + "/#/rules")
	b.await(`texts("[data-rule=ring] .note").includes("1,500 edges in full, from 2026-03-01 09:00:03 to 2026-03-01 09:01:03")`, "true")
	b.screenshot("costly")
	b.click(`[data-rule=ring] a[href$="shadow=true"]`)
	b.await(`texts(".alert .tag") + " " + texts(".alert footer code:last-child").endsWith("`+over.Rule.Hash+`")`, "over the cap|grown|late true")
}

func statusScene(b *browser, f *fixture) {
	f.ring("one")
	f.publish("rejected.bad_time", sink.AppendReject(nil, &sink.Reject{
		Reason: "bad_time", Message: `"soon" is not a time`, Topic: "edges", Offset: 41, Value: []byte(`{"time":"soon"}`),
	}, 0))
	b.open(f.url + "/#/status")
	b.await(`all(".tiles dd").slice(2, 4).map(e => e.textContent)`, "7 records,2026-03-01 09:00:03")
	b.await(`texts("td.prose")`, `"soon" is not a time{"time":"soon"}`)
	b.await(`texts("#health")`, "Live")
	b.screenshot("status")
	f.nats.Stop()
	b.await(`texts(".note.error").includes("NATS at") && all(".tiles").length`, "1")
}
