package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weir/weir/detector"
	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/rulefile"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/internal/spelling"
)

func newCheckCommand() *cobra.Command {
	var strict, verbose bool
	cmd := &cobra.Command{
		Use:   "check [RULES...]",
		Short: "Check the configuration and the rules, offline",
		Long: `Check the configuration and the rules as weir run would load them, without
reaching any broker, and report every error at once.

A rule that cannot match, or whose matches or search may explode, gets a
warning. Rule files or folders given as arguments replace the configuration's.`,
		Example: `  weir check configs/rules
  weir check --config configs/weir.yaml --strict`,
		RunE: func(cmd *cobra.Command, paths []string) error { return runCheck(cmd, paths, strict, verbose) },
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "list each rule with the hash that its alerts carry")
	addConfigFlag(cmd)
	addRulesFlag(cmd)
	return cmd
}

func runCheck(cmd *cobra.Command, paths []string, strict, verbose bool) error {
	cfg, configErr := loadConfig(cmd)
	if cfg == nil {
		return configErr
	}
	load := rulefile.Load
	if len(paths) > 0 {
		load = rulefile.LoadDefinitions // a shared file can be checked alone
	}
	if len(paths) == 0 || cmd.Flag("rules").Changed {
		paths = append(paths, cfg.RulePaths()...)
	}
	if len(paths) == 0 && flagText(cmd, "config") == "" {
		return usagef("nothing to check: name rule files or folders, or a configuration with --config")
	}
	set := new(rulefile.Set)
	var rulesErr error
	if len(paths) > 0 {
		if set, rulesErr = load(paths...); len(set.UnknownFeatures) > 0 {
			rulesErr = set.UnknownFeatures // as weir run would
		}
	}
	if configErr == nil {
		configErr = service.CheckMappings(cfg, set.Rules)
	}
	warnings := printWarnings(cmd, set.Rules) + warnOfMisspelling(cmd, cfg, set.Rules)
	if err := errors.Join(configErr, rulesErr); err != nil {
		return err
	}
	if strict && warnings > 0 {
		return fmt.Errorf("%s, and --strict allows none", counted(warnings, "warning"))
	}
	summary := "the configuration is valid; it names no rules, so weir run needs --rules"
	if len(paths) > 0 {
		summary = fmt.Sprintf("%s in %s, %s", counted(len(set.Rules), "rule"), counted(len(set.Files), "file"), counted(warnings, "warning"))
	}
	if len(set.Disabled) > 0 {
		summary += "; " + counted(len(set.Disabled), "rule") + " disabled"
	}
	if verbose {
		listRules(cmd.OutOrStdout(), set)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), "ok:", summary)
	return err
}

func listRules(out io.Writer, set *rulefile.Set) {
	for _, rule := range slices.Concat(set.Rules, set.Disabled) {
		line := rule.Hash + "  " + rule.Name
		if len(rule.Tags) > 0 {
			line += " [" + strings.Join(rule.Tags, ", ") + "]"
		}
		if slices.Contains(set.Disabled, rule) {
			line += " (disabled)"
		}
		fmt.Fprintln(out, line)
	}
}

// warnOfMisspelling looks for attributes that are nearly, but not quite, ones that the
// configuration maps. It returns how many it found.
func warnOfMisspelling(cmd *cobra.Command, cfg *config.Config, rules []*detector.Rule) (count int) {
	var mapped []string
	for _, topic := range cfg.Topics() {
		mapped = slices.AppendSeq(mapped, maps.Keys(topic.Mapping.Attributes))
	}
	slices.Sort(mapped)
	for _, rule := range rules {
		for _, name := range rule.Attributes {
			if near := spelling.Nearest(name, mapped); near != "" && !slices.Contains(mapped, name) {
				cmd.PrintErrf("warning: %s reads %q, and the mapping has %q; if both are meant, map both\n", rule.Name, name, near)
				count++
			}
		}
	}
	return count
}

// printWarnings returns how many it printed.
func printWarnings(cmd *cobra.Command, rules []*detector.Rule) (count int) {
	for _, rule := range rules {
		for _, warning := range rule.Warnings {
			warning.Message = "warning: " + warning.Message
			cmd.PrintErrln(warning.Error())
			count++
		}
	}
	return count
}
