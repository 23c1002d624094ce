//go:build !linux

package harness

import "os/exec"

// dieWithParent needs Linux. Elsewhere only the test's cleanup ends cmd.
func dieWithParent(*exec.Cmd) {}
