package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/spelling"
	"github.com/weir/weir/internal/yamlfile"
)

func addConfigFlag(cmd *cobra.Command) {
	cmd.Flags().StringP("config", "c", "", "the configuration `file`")
}

func addRulesFlag(cmd *cobra.Command) {
	bindFlag(cmd, "rules", "rules", "a rule file, or a folder of them; may be repeated")
}

func addKafkaFlags(cmd *cobra.Command) {
	bindFlag(cmd, "kafka", "kafka.brokers", "Kafka brokers, as `host:port`, separated by commas")
	bindFlag(cmd, "topic", "kafka.topic", "the `name` of the topic of edges")
}

func addNATSFlags(cmd *cobra.Command) {
	bindFlag(cmd, "nats", "nats.url", "the `URL` of NATS")
	bindFlag(cmd, "stream", "nats.stream", "the `name` of the JetStream stream of alerts")
	bindFlag(cmd, "prefix", "nats.prefix", "the first `word` of each subject")
}

func addLogFlags(root *cobra.Command) {
	root.PersistentFlags().AddFlag(keyFlag("log-level", "log.level", "the least `level` to log: debug, info (the default), warn or error"))
	root.PersistentFlags().AddFlag(keyFlag("log-format", "log.format", "the `format` of logs: text or json"))
	completeWith(root, "log-level", "debug", "info", "warn", "error")
	completeWith(root, "log-format", "text", "json")
}

// flagText returns the value of a flag that cmd has, as text.
func flagText(cmd *cobra.Command, name string) string { return cmd.Flag(name).Value.String() }

// bindFlag adds a flag that sets a key of the configuration. [loadConfig] reads
// and checks its value, as it would in the file.
func bindFlag(cmd *cobra.Command, name, key, usage string) {
	cmd.Flags().AddFlag(keyFlag(name, key, usage))
}

// configKeys lists the keys once, since that takes reflection and every flag needs it.
var configKeys = sync.OnceValue(config.Keys)

func keyFlag(name, key, usage string) *pflag.Flag {
	keys := configKeys()
	i := slices.IndexFunc(keys, func(k config.Key) bool { return k.Name == key })
	if i < 0 {
		panic(fmt.Sprintf("flag --%s is bound to %q, which is not a key", name, key))
	}
	flag := &pflag.Flag{Name: name, Usage: usage, Value: &keyValue{key: keys[i]}, DefValue: keys[i].Default}
	if keys[i].Type == "bool" {
		flag.NoOptDefVal = "true"
	}
	return flag
}

// A keyValue holds the text of a flag that sets a key.
type keyValue struct {
	key    config.Key
	values []string
}

func (v *keyValue) String() string { return strings.Join(v.values, ",") }
func (v *keyValue) Type() string   { return v.key.Type }

func (v *keyValue) Set(text string) error {
	if !v.key.List {
		v.values = nil
	}
	v.values = append(v.values, text)
	return nil
}

// loadConfig reads the file that --config names, and lets variables and the flags of cmd
// override it. Like [config.Load], it may return a configuration beside an error.
func loadConfig(cmd *cobra.Command) (*config.Config, error) {
	var overrides []config.Override
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if v, ok := f.Value.(*keyValue); ok && len(v.values) > 0 {
			o := config.Override{Key: v.key.Name, Values: v.values, Source: "--" + f.Name}
			if !f.Changed {
				o.Source = config.Variable(f.Name)
			}
			overrides = append(overrides, o)
		}
	})
	var file string
	if f := cmd.Flags().Lookup("config"); f != nil {
		file = f.Value.String()
	}
	cfg, err := config.Load(file, os.Getenv, overrides...)
	problems, _ := errors.AsType[yamlfile.Problems](err)
	if slices.ContainsFunc(problems, func(p yamlfile.Problem) bool { return strings.HasPrefix(p.File, "--") }) {
		return cfg, usageError{err}
	}
	return cfg, err
}

// setFlagsFromEnvironment gives each flag that is not on the command line the
// value of its variable. The flag does not count as changed.
func setFlagsFromEnvironment(cmd *cobra.Command) error {
	var errs []error
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		name := config.Variable(f.Name)
		if value := os.Getenv(name); value != "" && !f.Changed && f.Name != "help" && f.Name != "version" {
			if err := f.Value.Set(value); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(errs...)
}

// completeWith tells shells which words a flag takes.
func completeWith(cmd *cobra.Command, flag string, words ...string) {
	if err := cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)); err != nil {
		panic(err) // the flag does not exist
	}
}

// suggestFlag adds the nearest flag to the error about an unknown one.
func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	typed := unknown.GetSpecifiedName()
	if shorthands := unknown.GetSpecifiedShortnames(); shorthands != "" {
		typed = shorthands // a long flag with one dash
	}
	if near := spelling.Nearest(typed, names); near != "" {
		return fmt.Errorf("%w; did you mean --%s?", err, near)
	}
	return err
}
