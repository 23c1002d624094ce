package spelling

import "testing"

func TestNearest(t *testing.T) {
	words := []string{"topic", "topics", "ca_file", "url", "id"}
	for typo, want := range map[string]string{
		"topci": "topic", "Topics": "topics", "ca-file": "ca_file", "cafile": "ca_file", "uri": "url", "ip": "", "subject": "", "": "",
	} {
		if got := Nearest(typo, words); got != want {
			t.Errorf("%q gives %q, want %q", typo, got, want)
		}
	}
}
