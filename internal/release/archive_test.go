package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"testing"
)

var shipped = []file{{"weir", 0o755, []byte("binary")}, {"docs/rules.md", 0o644, []byte("manual")}}

func TestUnixGetsATarballWithAnExecutable(t *testing.T) {
	name, archive, err := pack("weir-v1", "darwin", shipped)
	if name != "weir-v1.tar.gz" || err != nil {
		t.Fatalf("got %s, %v", name, err)
	}
	plain, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	entries := tar.NewReader(plain)
	for _, want := range shipped {
		header, err := entries.Next()
		content, _ := io.ReadAll(entries)
		if err != nil || header.Name != "weir-v1/"+want.name || header.FileInfo().Mode() != want.mode || !bytes.Equal(content, want.content) {
			t.Errorf("got %+v with %q, %v", header, content, err)
		}
	}
}

func TestWindowsGetsAZip(t *testing.T) {
	name, archive, err := pack("weir-v1", "windows", shipped)
	if name != "weir-v1.zip" || err != nil {
		t.Fatalf("got %s, %v", name, err)
	}
	entries, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range shipped {
		if content, err := fs.ReadFile(entries, "weir-v1/"+want.name); err != nil || !bytes.Equal(content, want.content) {
			t.Errorf("%s holds %q, %v", want.name, content, err)
		}
	}
}
