package yamlfile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAFileIsReadWholeOrNotAtAll(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large.yaml")
	if err := os.WriteFile(path, make([]byte, 2<<20), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := ReadFile(path, 2<<20); len(text) != 2<<20 || err != nil {
		t.Errorf("at the limit, got %d bytes and %v", len(text), err)
	}
	if text, err := ReadFile(path, 1<<20); text != nil || err == nil || err.Error() != path+" is larger than the limit of 1 MiB" {
		t.Errorf("over the limit, got %d bytes and %v", len(text), err)
	}
}
