package main

import (
	"strings"
	"testing"
)

func TestDemoRefusesFlagsThatWouldDoNothing(t *testing.T) {
	for args, want := range map[string]string{
		"--src from":                "--src needs a file",
		"--speed 2":                 "--speed needs a file",
		"payments.csv --no-traffic": "cannot be used with a file",
		"payments.csv --speed -1":   "must not be negative",
		"--within 1h":               "needs --match",
	} {
		if res := execute(t, "", strings.Fields("demo "+args)...); res.code != exitUsage || !strings.Contains(res.stderr, want) {
			t.Errorf("weir demo %s = %+v, want exit 2 and %q", args, res, want)
		}
	}
}
