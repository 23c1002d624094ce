package ingest_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/weir/weir/ingest"
)

func Example() {
	decoder, err := ingest.NewDecoder(ingest.Mapping{Src: "payer.iban"}, ingest.Options{Attributes: []string{"amount"}})
	if err != nil {
		log.Fatal(err)
	}
	for _, value := range []string{
		`{"id": "tx-1", "payer": {"iban": "DE01"}, "to": "FR02", "time": "2026-03-01T09:30:00Z", "amount": "1,200.50"}`,
		`{"id": "tx-2", "payer": {"iban": "DE01"}, "to": "FR02", "time": "soon"}`,
	} {
		edges, err := decoder.AppendEdges(context.Background(), nil, &ingest.Record{Value: []byte(value)})
		for _, e := range edges {
			fmt.Println(e.ID, e.Src, e.Dst, e.Attrs)
		}
		if rejection, ok := errors.AsType[*ingest.Rejection](err); ok {
			fmt.Println("rejected:", rejection.Reason)
		}
	}
	// Output:
	// tx-1 DE01 FR02 [{amount 1200.50}]
	// rejected: bad_time
}
