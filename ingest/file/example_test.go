package file_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/weir/weir/ingest/file"
	"github.com/weir/weir/window"
)

func ExampleRead() {
	export := "From;To;Date;Amount\nbob;cy;25.03.2026;900,00\nann;bob;24.03.2026;1.200,50\n"
	options := file.Options{Attributes: []string{"amount"}, Stdin: strings.NewReader(export)}
	_, err := file.Read(context.Background(), []string{"-"}, options, func(edges []window.Edge) error {
		for _, e := range edges {
			fmt.Println(e.Src, e.Dst, e.Attrs)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// ann bob [{amount 1200.50}]
	// bob cy [{amount 900.00}]
}
