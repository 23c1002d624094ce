package demo

import (
	"strconv"
	"time"

	"github.com/weir/weir/window"
)

// A Payment is one generated transfer of money.
type Payment struct {
	// Number counts the payments of a [Traffic] from 1.
	Number   int64
	Src, Dst string
	Time     time.Time
	Cents    int64
	// Channel is card or transfer.
	Channel string
	// Completes names the rule of the pack whose pattern this payment completes.
	// It is the answer key, so it is left out of the record.
	Completes string
}

const currency = "EUR"

// AppendJSON appends the payment as a record that the default field mapping
// reads. Generated names hold nothing that needs escaping.
func (p *Payment) AppendJSON(dst []byte) []byte {
	dst = p.appendID(append(dst, `{"id":"`...))
	dst = append(append(dst, `","src":"`...), p.Src...)
	dst = append(append(dst, `","dst":"`...), p.Dst...)
	dst = p.Time.AppendFormat(append(dst, `","time":"`...), time.RFC3339Nano)
	dst = p.appendAmount(append(dst, `","amount":`...))
	dst = append(append(dst, `,"currency":"`+currency+`","channel":"`...), p.Channel...)
	return append(dst, `"}`...)
}

// Edge returns the edge that reading the payment's JSON record would give.
func (p *Payment) Edge() window.Edge {
	return window.Edge{
		ID: string(p.appendID(nil)), Src: p.Src, Dst: p.Dst, Time: p.Time.UnixNano(),
		Attrs: []window.Attr{
			{Name: "amount", Value: string(p.appendAmount(nil))},
			{Name: "currency", Value: currency},
			{Name: "channel", Value: p.Channel},
		},
	}
}

func (p *Payment) appendID(dst []byte) []byte {
	return strconv.AppendInt(append(dst, "tx-"...), p.Number, 10)
}

func (p *Payment) appendAmount(dst []byte) []byte {
	dst = strconv.AppendInt(dst, p.Cents/100, 10)
	return append(dst, '.', byte('0'+p.Cents/10%10), byte('0'+p.Cents%10))
}
