package main

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/rulefile"
)

// ruleKeys are the keys of a rule that flags of the same names can give.
var ruleKeys = [...]string{"match", "within", "order", "where"}

// addRuleFlags adds --rules, and the flags that spell out one rule instead.
func addRuleFlags(cmd *cobra.Command) {
	addRulesFlag(cmd)
	flags := cmd.Flags()
	flags.String("match", "", "the `pattern` of a single rule, such as '(a)-->(b)-->(a)'")
	flags.String("within", "", "the `duration` that a match must fit in, such as 1h")
	flags.String("order", "", "the `order` of its edges: strict (default), loose, arrival, any, or relations")
	flags.String("where", "", "a `condition` on its edges and nodes")
	completeWith(cmd, "order", "strict", "loose", "arrival", "any")
	cmd.MarkFlagsMutuallyExclusive("rules", "match")
}

// loadConfigAndRules is the start of a command that has the flags of [addRuleFlags].
func loadConfigAndRules(cmd *cobra.Command) (*config.Config, []*detector.Rule, error) {
	cfg, err := loadConfig(cmd)
	if err != nil {
		return nil, nil, err
	}
	rules, err := rulesFromFlags(cmd, cfg)
	return cfg, rules, err
}

// rulesFromFlags returns the rule that --match gives, or else those of the rule files.
func rulesFromFlags(cmd *cobra.Command, cfg *config.Config) ([]*detector.Rule, error) {
	var keys, texts []string
	for _, key := range ruleKeys {
		if text := strings.TrimSpace(flagText(cmd, key)); text != "" {
			keys, texts = append(keys, key), append(texts, oneLine(text))
		}
	}
	switch {
	case len(keys) == 0 && len(cfg.Rules) == 0:
		return nil, usagef("give rules with --rules, or a pattern with --match and --within")
	case len(keys) == 0:
		set, err := rulefile.LoadForFiles(cfg.RulePaths()...)
		if err == nil && len(set.Rules) == 0 {
			cmd.PrintErrln("warning: no rule is enabled, so nothing can alert.")
		}
		return set.Rules, err
	case keys[0] != "match":
		return nil, usagef("--%s needs --match", keys[0])
	case len(keys) == 1 || keys[1] != "within":
		return nil, usagef("--match needs --within, the time that a match may span, such as 1h")
	}
	return compileFlags(keys, texts)
}

func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == '\u2028' || r == '\u2029' {
			return ' '
		}
		return r
	}, text)
}

// compileFlags writes a rule file in which each flag's text stands unescaped on
// a line of its own, so that a fault's position leads back into the flag.
func compileFlags(keys, texts []string) ([]*detector.Rule, error) {
	const head, headLines, indent = "rules:\n- name: match\n", 2, "    "
	var source strings.Builder
	source.WriteString(head)
	for i, key := range keys {
		fmt.Fprintf(&source, "  %s: |-\n%s%s\n", key, indent, texts[i])
	}
	relocate := func(problems detector.Problems) {
		for i, p := range problems {
			flag := min(max(p.Line-headLines-1, 0)/2, len(keys)-1)
			column := 1
			if p.Line == headLines+2*flag+2 {
				column = max(p.Column-len(indent), 1)
			}
			p.File, p.Line, p.Column, p.Source = "--"+keys[flag], 1, column, texts[flag]
			problems[i] = p
		}
	}
	rules, err := detector.Compile(detector.Source{Name: "--match", Text: []byte(source.String())})
	if problems, ok := errors.AsType[detector.Problems](err); ok {
		relocate(problems)
	}
	if err != nil {
		return nil, usageError{err}
	}
	relocate(rules[0].Warnings)
	return rules, nil
}
