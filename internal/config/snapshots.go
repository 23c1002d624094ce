package config

import "time"

// The values of [Snapshots.Save].
const (
	SaveAuto   = "auto"
	SaveAlways = "always"
	SaveNever  = "never"
)

// Snapshots says when the histories and the window are saved, and where.
type Snapshots struct {
	Save     string        `yaml:"save"`
	Interval time.Duration `yaml:"interval"`
	Bucket   string        `yaml:"bucket"`
	MaxBytes ByteSize      `yaml:"max_bytes"`
}

// SnapshotBucket returns the name of the object store for snapshots.
func (c *Config) SnapshotBucket() string {
	if c.Snapshots.Bucket != "" {
		return c.Snapshots.Bucket
	}
	return c.NATS.Stream + "_SNAPSHOTS"
}

func (s *Snapshots) check(r *report) {
	r.oneOf("save", s.Save, SaveAuto, SaveAlways, SaveNever)
	if s.Interval < time.Second {
		r.errorf("interval", "want at least 1s, not %v", s.Interval)
	}
	if s.Bucket != "" && !isNATSName(s.Bucket) {
		r.errorf("bucket", "a bucket's name is 1 to 200 letters, digits, - and _, not %q", s.Bucket)
	}
}
