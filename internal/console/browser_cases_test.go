//go:build unix

package console

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/weir/weir/ingest/kafka"
	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/embedded"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/window"
)

// wholePath runs the real service, between real brokers.
func wholePath(t *testing.T, b *browser) {
	broker, err := embedded.StartKafka(embedded.KafkaOptions{Topics: map[string]int{"edges": 1}})
	must(t, err)
	t.Cleanup(broker.Stop)
	nats, err := embedded.StartNATS(embedded.NATSOptions{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(nats.Close)
	producer, err := kafka.NewProducer(t.Context(), kafka.Cluster{Brokers: broker.Addrs()}, "edges", 0)
	must(t, err)
	defer producer.Close()
	minute := 0
	pay := func(src, dst string, amount int) {
		minute++
		record := fmt.Sprintf(`{"id":"tx-%d","src":%q,"dst":%q,"time":"2026-03-01T09:%02d:00Z","amount":%d}`, minute, src, dst, minute, amount)
		must(t, producer.Produce(t.Context(), []kafka.Message{{Value: []byte(record)}}))
	}
	cfg := config.Default()
	cfg.Kafka.Brokers, cfg.NATS.URL, cfg.Lateness, cfg.HTTP.Listen = broker.Addrs(), nats.URL(), 0, "127.0.0.1:0"

	url, stop := startWeir(t, cfg)
	b.open(url)
	b.await(`texts(".feed h3")`, "No open cases")
	pay("cafe", "bakery", 8)
	pay("bob", "cafe", 4)
	pay("ann", "bob", 1000)
	pay("bob", "cy", 950)
	pay("cy", "ann", 900)
	b.await(`texts(".feed strong") + texts(".feed .extent").slice(0, 8)`, "ann +23 alerts")
	b.click(".feed a")
	b.await(`texts(".case > .facts dd")`, "2,850|3|3|3|2026-03-01 09:03:00|2m")
	b.await(`texts(".reason")`, "1,000 left ann, and 900 (90%) came back through bob and cy, in 2m. |"+
		"950 left bob, and 900 (95%) reached ann through cy, in 1m, where sent.sent_before is 0 and sent.payers is 0. Latest of 2.")
	b.await(`all(".graph .arrow").length + " " + all(".timeline .step").length`, "3 3")
	b.screenshot("case")

	b.click(`.graph a[href$="=bob"]`)
	b.await(`texts(".account h2") + " " + texts(".feed strong") + " " + texts(".pill text")`, "bob ann +2 bob|ann|cy|cafe")
	b.await(`texts(".history tbody td:nth-child(-n+2)").split("|").sort()`, "0,1,payers,sent_before")
	b.click("[name=Widen]")
	b.await(`texts(".pill:not(.in-case) text")`, "cafe|bakery")
	b.screenshot("account")

	b.click(".feed a")
	b.fill("[name=note]", "Funds frozen.")
	b.fill("[name=author]", "fraud desk")
	b.click("[value=confirmed].primary")
	const verdict = `[texts(".case > header .status"), texts(".verdicts strong"), texts(".verdicts p")]`
	b.await(verdict, "Confirmed,fraud desk,Funds frozen.")
	link := b.eval(`all(".case .actions a")[0].hash`)

	stop()
	must(t, nats.Restart())
	url, _ = startWeir(t, cfg)
	b.open(url + "/" + link)
	b.await(verdict+` + texts(".feed h3")`, "Confirmed,fraud desk,Funds frozen.No open cases")

	pay("ann", "di", 880)
	b.await(`texts(".news p") + " " + texts(".feed .status")`, "This case has gained 1 alert since you opened it.Show Confirmed|1 new alert since")
	b.click(".news button")
	b.await(`texts(".case > header .status")`, "Confirmed|1 new alert since")
	b.click("[data-rule=ring]")
	b.await(`[".graph .arrow", ".timeline .step", "tbody tr"].map(s => all(s + ".picked").length + "/" + all(s + ".faded").length)`, "3/1,3/1,3/1")
	b.screenshot("case-closed")

	b.fill("#search input", "D")
	b.await(`texts("#found a")`, "di")
	b.press("\r")
	b.await(`texts(".account h2")`, "di")
	b.open(url + "/#/rules")
	b.await(`texts(".tally-row strong")`, "100% confirmed|100% confirmed")

	// The first instance saved a snapshot as it stopped.
	b.open(url + "/#/status")
	b.await(`texts(".reach") + " " + texts(".snapshot dt")`, "5m of 1d|5m of 1d Newest (UTC)|Age|Size")
}

func startWeir(t *testing.T, cfg *config.Config) (url string, stop func()) {
	log := slog.New(slog.DiscardHandler)
	svc, err := service.New(service.Options{Config: cfg, Rules: compile(t, caseRules), Logger: log})
	must(t, err)
	server, err := Start(cfg, svc, log)
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := svc.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = sync.OnceFunc(func() { cancel(); running.Wait(); server.Close() })
	t.Cleanup(stop)
	return server.URL(), stop
}

func conflictScene(b *browser, f *fixture) {
	f.ring("one")
	b.open(f.url)
	b.fill("[name=note]", "Half written")
	b.fill("[name=author]", "night desk")
	f.judge(f.raised[0].ID, `"status": "confirmed"`)
	b.click("button[value=false]")
	b.await(`[texts(".verdict .error").slice(0, 19), texts(".verdicts strong"), all("[name=note]")[0].value]`, "Yours was not saved,desk,Half written")
	b.click("button[value=false]")
	b.await(`texts(".verdicts .status") + " " + texts(".replaced strong") + texts(".verdict .error")`, "False|Confirmed desk")

	b.open(f.secondInstance(func(c *config.Config) { c.HTTP.ReadOnly = true }).url + "/#/cases?status=false&tag=aml&min_severity=high")
	b.await(`[all(".verdicts li").length, all(".verdict").length, texts(".read-only")]`, "2,0,This console is read-only.")
	b.resize(400, 800)
	b.await(`all("main")[0].scrollWidth <= innerWidth`, "true")
	b.screenshot("case-narrow")
	b.resize(1440, 900)
}

func reportScene(b *browser, f *fixture) {
	f.pay("500", "<b>bold</b>", "</style><i>", `"'&`, "<b>bold</b>")
	f.judge(f.raised[0].ID, `"status": "false", "note": "<u>fine</u>"`)
	folder := b.t.TempDir()
	b.call("Browser.setDownloadBehavior", params{"behavior": "allow", "downloadPath": folder}, nil)
	b.open(f.url + "/#/cases?status=all")
	b.await(`all(".drawing svg").length`, "2")
	name := filepath.Join(folder, "case-"+f.listCases("").Items[0].ID.String()[:8])
	for button, path := range map[string]string{"CSV": name + ".csv", "Report": name + ".html"} {
		b.click("[name=" + button + "]")
		for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
			if text, _ := os.ReadFile(path); strings.Contains(string(text), "bold") {
				break
			} else if time.Now().After(deadline) {
				b.t.Fatalf("%s saved no %s", button, path)
			}
		}
	}
	b.open("file://" + name + ".html")
	b.await(`texts("tbody td:nth-child(4)") + " " + texts(".verdicts p")`, `<b>bold</b>|</style><i>|"'& <u>fine</u>`)
	b.await(`[all("b, i, u, script, link, [href], [src], textarea").length, all(".graph .arrow").length, getComputedStyle(all(".card")[0]).borderTopWidth]`, "0,3,1px")
	b.screenshot("report")
}

func tangleScene(b *browser, f *fixture) {
	for i := range 14 {
		f.pay("500", "acc-"+strconv.Itoa(i%7), "acc-"+strconv.Itoa((i+1+i/7)%7))
	}
	f.pay("500", "acc-2", "acc-0")
	b.open(f.url)
	b.await(`all(".graph")[0].dataset.shape + all(".graph .vertex").length`, "circle7")
	b.await(overlaps, "0")
	b.screenshot("tangle")

	f.fan("hub")
	b.open(f.url + "/#/account?name=hub")
	b.await(`all(".pill").length + texts(".pill.rest text")`, "10492 more")
	b.screenshot("hub")
}

func currencyScene(b *browser, f *fixture) {
	f.run(`rules: [{name: twice, match: "(a)-[x]->(b), (a)-[y]->(b)", within: 1h, where: x.amount < y.amount}]`)
	f.pay("5", "ann", "bob")
	f.pay("7", "ann", "bob")
	b.open(f.url)
	b.eval(`import("./views/reason.js").then(({reason}) => window.said = reason({start: "2026-03-01", end: "2026-03-01", edges: [
		{src: "ann", dst: "bob", attrs: {amount: 100, currency: "EUR"}}, {src: "bob", dst: "ann", attrs: {amount: 96, currency: "JPY"}}]}))`)
	b.await(`window.said`, "100 EUR left ann, and 96 JPY came back through bob, at one time.")

	b.await(`texts(".graph .caption")`, "1,2Σ 12")
	mixed := f.raised[0]
	mixed.ID, mixed.Edges = "mixed", slices.Clone(mixed.Edges)
	for i, currency := range []string{"EUR", "JPY"} {
		e := &mixed.Edges[i]
		e.ID, e.Src, e.Attrs = currency, "cy", append(slices.Clone(e.Attrs), window.Attr{Name: "currency", Value: currency})
	}
	f.publishAlert(mixed)
	b.open(f.url + "/#/cases/" + cases.AlertID(mixed.ID).String())
	b.await(`texts(".graph .vertex").includes("cy") + " " + texts(".graph .caption")`, "true 1,2")
}

func historyScene(b *browser, f *fixture) {
	f.run(`
history:
  paid: {of: "(src)-[h]->(dst)", within: 9d, value: count(h)}
  seen: {of: "(src)-[h]-(*)", within: 9d, value: last(h).time}
rules:
  - {name: split, severity: high, match: "(a)-[x]->(m)-[y]->(z)", within: 1h, where: x.paid == 0 && y.paid == 0 && y.seen > 0,
     by: [a, z], having: count(m) >= 2 && max(y.paid) < 5}
  - {name: fork, match: "(a)-[x]->(b), (a)-[y]->(c)", within: 1h, where: x.amount < y.amount}`)
	f.pay("70", "ann", "bob", "zed")
	f.pay("1200", "ann", "cy", "zed")
	b.open(f.url)
	b.await(`texts(".reason")`, "ann (a) and zed (z) had 2 m accounts and paid of at most 0, in 3s, "+
		"where paid is 0 and y.seen is 2026-03-01 09:00:01 / 2026-03-01 09:00:03. |"+
		"2 edges of 70 to 1,200 around ann (a), bob (b) and cy (c) fitted the pattern in 2s. ")
	b.await(`texts("tbody tr:last-child td:nth-last-child(2)")`, "2026-03-01 09:00:03")
	b.open(f.url + "/#/alerts?rule=split")
	b.await(`texts(".alert tbody tr:last-child td:nth-last-child(2)")`, "2026-03-01 09:00:03")

	b.open(f.url + "/#/account?name=bob")
	b.await(`texts(".history tbody td:nth-child(-n+3)")`, "paid|0|edge to zed|paid|0|edge from ann|seen|2026-03-01 09:00:01|edge to zed")
	b.click("[name=Widen]")
	b.await(`all(".crossing").map(c => c.getBBox().y >= c.ownerSVGElement.viewBox.baseVal.y)`, "true")
	b.screenshot("history")
}
