package service

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/ingest"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/metrics"
	"github.com/weir/weir/internal/needs"
	"github.com/weir/weir/internal/rulefile"
)

// A loadedRules is the rules in force, with what they need of the input. It is not changed.
type loadedRules struct {
	rules      []*detector.Rule
	attributes []string
	inspector  *ingest.Inspector
	// window is how far back a checkpoint must reach, and lookback how much further a start
	// reads to fill a history that no snapshot has.
	window, lookback      time.Duration
	hasHistory, snapshots bool
	// addsFirstHistory is set if the rules before a reload had no history. It is then no fault
	// that the store has no snapshot.
	addsFirstHistory bool
	// digest is the same on instances that raise the same alerts.
	digest string
}

func newLoadedRules(rules []*detector.Rule, cfg *config.Config) *loadedRules {
	loaded := &loadedRules{rules: rules, attributes: needs.Attributes(rules, cfg.Keep), inspector: ingest.NewInspector(needs.Of(rules))}
	var (
		fingerprints  []string
		withHistories time.Duration
	)
	for _, rule := range rules {
		loaded.window = max(loaded.window, rule.Reach())
		withHistories = max(withHistories, rule.Reach()+min(rule.Lookback, math.MaxInt64-rule.Reach()))
		loaded.hasHistory = loaded.hasHistory || rule.Lookback > 0
		fingerprints = append(fingerprints, rule.Fingerprint)
	}
	loaded.snapshots = cfg.Snapshots.Save == config.SaveAlways || cfg.Snapshots.Save == config.SaveAuto && loaded.hasHistory
	if loaded.snapshots {
		loaded.lookback = withHistories - loaded.window
	} else {
		loaded.window = withHistories
	}
	slices.Sort(fingerprints)
	loaded.digest = fmt.Sprintf("%016x", xxh3.HashString(strings.Join(fingerprints, " ")))
	return loaded
}

// serves reports whether a reader that was started for s sends all that next needs.
func (s *loadedRules) serves(next *loadedRules) bool {
	return next.window <= s.window && next.snapshots == s.snapshots &&
		!slices.ContainsFunc(next.attributes, func(a string) bool { return !slices.Contains(s.attributes, a) })
}

// A ruleSource holds the rules in force, and replaces them all or not at all.
type ruleSource struct {
	config   *config.Config
	log      *slog.Logger
	metrics  *metrics.Metrics
	requests chan struct{}
	files    *rulefile.Set // as last read; nil if the rules have no files

	set     atomic.Pointer[loadedRules]
	failure atomic.Pointer[string]
}

func newRuleSource(o Options, m *metrics.Metrics) (*ruleSource, error) {
	r := &ruleSource{config: o.Config, log: o.Logger, metrics: m, requests: make(chan struct{}, 1)}
	rules := o.Rules
	if rules == nil {
		var err error
		if r.files, err = rulefile.Load(r.config.RulePaths()...); err != nil {
			return nil, err
		}
		rules = r.files.Rules
	}
	if len(rules) == 0 {
		return nil, errNoRules
	}
	r.adopt(newLoadedRules(rules, r.config))
	return r, nil
}

var errNoRules = errors.New("there are no rules")

func (r *ruleSource) current() *loadedRules { return r.set.Load() }

func (r *ruleSource) request() {
	select {
	case r.requests <- struct{}{}:
	default:
	}
}

// changed reports whether the files have changed and then stayed so for a moment. Half of
// a file that is being written can be valid, and would drop the rules of the other half.
func (r *ruleSource) changed() bool {
	const moment = 100 * time.Millisecond
	if r.files == nil || !r.files.Changed() {
		return false
	}
	seen, _ := rulefile.Load(r.config.RulePaths()...) // reload reports a fault
	time.Sleep(moment)
	return !seen.Changed()
}

// reload reads the files, and returns the new rules if they are sound and admitted.
// Otherwise it says why not, and returns nil. It is for one goroutine.
func (r *ruleSource) reload(admit func(*loadedRules) error) *loadedRules {
	if r.files == nil {
		return nil
	}
	var next *loadedRules
	var err error
	switch r.files, err = rulefile.Load(r.config.RulePaths()...); {
	case err != nil:
	case len(r.files.Rules) == 0:
		err = errNoRules
	default:
		next = newLoadedRules(r.files.Rules, r.config)
		next.addsFirstHistory = !r.current().hasHistory
		err = admit(next)
	}
	if err != nil {
		r.failure.Store(new(err.Error()))
		r.metrics.Reloads.WithLabelValues("error").Inc()
		r.log.Error("the rules were not reloaded, and the previous ones stay in force", "error", err)
		return nil
	}
	return next
}

func (r *ruleSource) adopt(set *loadedRules) {
	for _, rule := range set.rules {
		for _, warning := range rule.Warnings {
			r.log.Warn(warning.Message, "rule", rule.Name, "at", fmt.Sprintf("%s:%d:%d", warning.File, warning.Line, warning.Column))
		}
	}
	declareRuleSeries(r.metrics, set.rules)
	r.failure.Store(new(""))
	if r.set.Swap(set) != nil {
		r.metrics.Reloads.WithLabelValues("ok").Inc()
		r.log.Info("rules reloaded", "rules", len(set.rules))
	}
}
