package detector_test

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/window"
)

var nodeName = regexp.MustCompile(`\b[ab]\b`)

func TestFunctions(t *testing.T) {
	// A Sunday, and the day on which Berlin's clocks go forward at 01:00 UTC.
	edge := window.Edge{ID: "t1", Src: "7", Dst: "Acc-9", Time: time.Date(2026, 3, 29, 1, 30, 0, 1, time.UTC).UnixNano()}
	for attr := range strings.SplitSeq("amount=1000.125,debt=-2.5,seven=7.0,name=  Émile Z ,iban=DE89370400,card=4810125877008405952,"+
		"ip=10.1.2.3,ip6=::ffff:192.168.0.9,zone=Asia/Kolkata,opened=2026-03-28,flag=true,code=12E3", ",") {
		name, value, _ := strings.Cut(attr, "=")
		edge.Attrs = append(edge.Attrs, window.Attr{Name: name, Value: value})
	}
	for expression, want := range map[string]string{
		"lower(e.name)": "  émile z ", "upper(b)": "ACC-9", "trim(e.name)": "Émile Z", `trim(e.iban, "0D")`: "E893704", "lower(e.code)": "12e3",
		"len(e.name)": "10", "len(e.card)": "19", "len(e.nope)": "", "lower(e.nope)": "", "lower(a) == 7.0": "false",
		"e.iban[0:2]": "DE", "e.card[-4:]": "5952", "e.name[:3]": "  É", "e.iban[8:99]": "00", "e.iban[5:2]": "", "e.iban[:e.nope]": "",
		"e.card[:6] == 481012": "true", "e.iban[len(a):-7]": "E8",

		"min(e.amount, 3)": "3", "max(e.debt, -3, -9)": "-2.5", "max(e.nope, 1)": "",
		"round(e.debt)": "-3", "round(e.amount, 2)": "1000.13", "round(2 / 3, 18)": "0.666666666666666667", "floor(e.debt)": "-3", "ceil(e.debt)": "-2",
		"floor(e.card * 10 + 0.5)": "48101258770084059520", "ceil(7)": "7", "round(e.name)": "",
		"sqrt(0.09)": "0.3", "sqrt(2)": "1.4142135623731", "sqrt(-1)": "", "log(1000, 10)": "3", "log(10)": "2.30258509299405", "log(0)": "", "log(5, 1)": "", "log(5, 0)": "",
		"200 / 3": "66.6666666666667", "-1 / 3": "-0.333333333333333", "1 / 3000": "0.000333333333333333", "1 / 1024": "0.0009765625", "1e20 / 3": "33333333333333333333",

		`e.flag ? "yes" : 0`: "yes", "e.debt > 0 ? 1 : e.amount / 3": "333.375", "e.nope > 0 ? 1 : 2": "", "e.flag ? nil : 1": "", "e.flag ? a : b": "7",
		"e.flag ? e.debt < 0 : false": "true", "e.nope ?? e.debt": "-2.5", "e.iban ?? 0": "DE89370400", "(1 / 0) ?? 5": "5", "(e.nope > 1) ?? true": "true",
		"e.nope ?? e.none": "", "(e.nope ?? 0) + 1": "1",

		"hour(e.time)": "1", `hour(e.time, "Europe/Berlin")`: "3", `hour(e.time - 3600, "Europe/Berlin")`: "1", "hour(e.time, e.zone)": "7", "hour(e.time, e.name)": "",
		"weekday(e.time)": "7", `weekday(e.time, "America/New_York")`: "6", "hour(-1)": "23", "floor(e.time - date(e.opened))": "91800", "date(e.name)": "",

		"round(distance(51.5074, -0.1278, 40.7128, -74.006))": "5570", "distance(0, 179.5, 0, -179.5)": "111.195", "distance(1, 2, 1, 2)": "0",
		"distance(91, 0, 0, 0)": "", "distance(0, 0, 0, e.nope)": "",
		`inCIDR(e.ip, "10.0.0.0/8")`: "true", `inCIDR(e.ip, ["10.1.2.4/30", "::/0"])`: "false", "inCIDR(e.ip, lists.networks)": "true", "inCIDR(e.ip6, lists.networks)": "true",
		`inCIDR("2001:db8::1", lists.networks)`: "true", `inCIDR("11.0.0.0", lists.networks)`: "false", "inCIDR(e.name, lists.networks)": "",
		"inCIDR(e.ip, tables.accounts[a].network)": "true",

		"tables.accounts[a].country": "DE", "tables.accounts[e.seven].country": "DE", `tables.accounts["Acc-9"]["risk score"] * 2`: "1", "tables.accounts[b].country": "",
		`tables.accounts[e.iban]?.country ?? "none"`: "none", "b in tables.accounts": "true", "e.iban not in tables.accounts": "true", "e.nope in tables.accounts": "",
		"tables.countries[tables.accounts[a].country].name": "Germany; West",
	} {
		// The expression is tried as a derived attribute too, where the nodes a and b are src and dst.
		derived := nodeName.ReplaceAllStringFunc(expression, func(name string) string { return map[string]string{"a": "src", "b": "dst"}[name] })
		// Among three rules, an edge goes only to those whose comparisons with constants it passes.
		condition := cmp.Or(map[string]string{"true": expression, "false": "not (" + expression + ")", "": "true"}[want], fmt.Sprintf("(%s) == %q", expression, want))
		set := mustFolder(t, "shared.yaml", `
lists: {networks: [10.0.0.0/8, 10.0.0.0/24, 10.1.0.0/24, 192.168.0.9, "2001:db8::/32"]}
tables: {accounts: accounts.csv, countries: {file: countries.csv, key: code}}`,
			"accounts.csv", "\ufeffid,country,risk score,network\r\n7, DE ,1,10.1.0.0/16\r\nAcc-9,,0.5,\r\n,,,\r\n", "countries.csv", "name;code\n\"Germany; West\";DE",
			"one.yaml", onEachEdge("one", condition), "two.yaml", onEachEdge("two", condition), "three.yaml", onEachEdge("three", condition),
			"r.yaml", fmt.Sprintf("derive: {z: %q}\n", derived)+onEachEdge("r", "e.z == nil || e.z == ("+expression+") || abs(e.z - 0) > 0"))
		r := record(set.Rules, detector.Options{}).feed(t, []window.Edge{edge}, 1)
		got := ""
		for _, attr := range r.alerts[len(r.alerts)-1].Edges[0].Attrs {
			if attr.Name == "z" {
				got = attr.Value
			}
		}
		if alone := record(set.Rules[:1], detector.Options{}).feed(t, []window.Edge{edge}, 1); len(r.alerts) != 1+3*len(alone.alerts) {
			t.Errorf("%s: three rules raise %d alerts, and one raises %d", condition, len(r.alerts)-1, len(alone.alerts))
		}
		if got != want {
			t.Errorf("%s is %q, want %q", expression, got, want)
		}
	}
}

func TestFaultsInFunctionsAreShownInPlace(t *testing.T) {
	for where, says := range map[string]string{
		`‸lowr(a) == "x"`:              `did you mean "lower"`,
		"‸distance(1, 2) > 1":          "takes 4 arguments, not 2",
		"‸stddev(p.a, 1) > 1":          "takes one argument",
		"round(e.a, ‸e.b) > 1":         "places from 0 to 18",
		"len(‸e.a > 1) > 1":            "a text or a number",
		"e.a[‸0.5:] == 1":              "whole numbers",
		`hour(e.time, ‸"Berlin") > 1`:  "America/New_York",
		`hour(e.time, ‸"Local") > 1`:   "unknown time zone",
		`inCIDR(e.ip, ‸"10.0.0.0/33")`: "not a CIDR block",
		"inCIDR(e.ip, ‸lists.hubs)":    `"x" is not a CIDR block`,
		"e.b > (‸e.a + 1 ? 1 : 2)":     "not a condition",
		"sqrt(‸a) > 1":                 "text and not a number",
	} {
		checkProblem(t, ruleWith("where: '"+where+"'"), says)
	}
}

func TestStddevOverAPathAndOverAGroup(t *testing.T) {
	var edges []window.Edge
	for i, amount := range []string{"9999", "2", "4.0", "4", "4", "n/a", "5", "5", "7", "9"} {
		edges = append(edges, transfer(i, fmt.Sprint(i), fmt.Sprint(i+1), amount, "EUR"))
	}
	if r := record(oneRule(t, "match: '(a)-[p]->{9}(b)', within: 1h, where: stddev(p.amount) == 2"), detector.Options{}).feed(t, edges, 3); len(r.alerts) != 1 {
		t.Errorf("the path raised %v", r.alerts)
	}
	for i := range edges {
		edges[i].Src = "hub"
	}
	r := record(oneRule(t, "match: '(a)-[e]->(b)', within: 9s, by: a, having: stddev(e.amount) == 2"), detector.Options{}).feed(t, edges, 3)
	if len(r.alerts) != 1 || r.alerts[0].Values[0] != (detector.Binding{Name: "stddev(e.amount)", Value: "2"}) {
		t.Errorf("the group raised %v", r.alerts)
	}
}

func TestAnEdgeMayBeNamedTables(t *testing.T) {
	rules := oneRule(t, "match: '(a)-[tables]->(b)', within: 1s, where: tables.amount == 5")
	if r := record(rules, detector.Options{}).feed(t, []window.Edge{transfer(0, "x", "y", "5", "")}, 1); len(r.alerts) != 1 {
		t.Errorf("got %v", r.alerts)
	}
}
