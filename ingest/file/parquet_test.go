package file_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/parquet-go/parquet-go"

	"github.com/weir/weir/ingest"
	"github.com/weir/weir/ingest/file"
)

func sample(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// The samples come from Apache Arrow, through testdata/generate.py.
func TestParquetTypes(t *testing.T) {
	const first, second = "007>7 2026-03-01T09:29:00Z", "Zoë>18446744073709551615 2026-03-01T09:30:00.00025Z"
	for _, c := range []struct {
		name       string
		mapping    ingest.Mapping
		attributes string
		want       []string
	}{
		{"arrow.parquet", ingest.Mapping{Timezone: "+01:00"}, "amount fee rate card.present card.hash uuid", []string{
			first + " amount=-0.07 uuid=00000000-0000-0000-0000-000000000001",
			second + " amount=123456789012345678901234567.89 fee=1.250 rate=0.1 card.present=true card.hash=00ff uuid=00000000-0000-0000-0000-000000000001",
		}},
		{"arrow.parquet", ingest.Mapping{Time: "local", Timezone: "+01:00"}, "", []string{"007>7 2026-03-01T08:29:00Z", "Zoë>18446744073709551615 2026-03-01T08:30:00.00025Z"}},
		{"arrow.parquet", ingest.Mapping{Time: "day+clock", Src: "1"}, "", []string{first, "Zoë>18446744073709551615 2026-03-01T09:30:00.25Z"}},
		{"spark.parquet", ingest.Mapping{}, "", []string{first, second}},
	} {
		o := file.Options{Mapping: c.mapping, Attributes: strings.Fields(c.attributes)}
		for _, r := range []result{readPaths(t, o, "testdata/"+c.name), read(t, gzipped(sample(t, c.name)), o)} {
			if diff := cmp.Diff(c.want, r.edges); diff != "" || len(r.badRows) != 1 || !strings.Contains(r.badRows[0], ", row 3: missing field") || r.ids[0] != "2" {
				t.Errorf("%s, %+v: %v %q\n%s", c.name, c.mapping, r.err, r.badRows, diff)
			}
		}
	}
}

func TestParquetOfManyPages(t *testing.T) {
	type row struct {
		Src, Dst string
		Time     int64
	}
	var rows []row
	for i := range 5000 {
		rows = append(rows, row{fmt.Sprint("s", i), fmt.Sprint("d", i%7), int64(i)})
	}
	var content strings.Builder
	if err := parquet.Write(&content, rows, parquet.PageBufferSize(2048), parquet.MaxRowsPerRowGroup(3000), parquet.Compression(&parquet.Snappy)); err != nil {
		t.Fatal(err)
	}
	r := read(t, content.String(), file.Options{Strict: true})
	if len(r.edges) != len(rows) {
		t.Fatalf("got %d edges (%v)", len(r.edges), r.err)
	}
	for i, e := range r.edges {
		if !strings.HasPrefix(e, rows[i].Src+">"+rows[i].Dst+" ") {
			t.Fatalf("row %d is %s", i, e)
		}
	}
}

func TestDamagedParquetDoesNotPanic(t *testing.T) {
	content := []byte(sample(t, "spark.parquet"))
	for i := range content {
		content[i] ^= 0x15
		checkSound(t, string(content), file.Options{})
		content[i] ^= 0x15
	}
}
