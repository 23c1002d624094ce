package enrich

import "github.com/weir/weir/detector/internal/decimal"

// A value is an attribute's value, held apart from the log. The zero value is unknown.
type value struct {
	// A short decimal is digits × 10^-places. Anything else is text.
	isDecimal bool
	places    uint8
	digits    int64
	text      string
}

func decimalValue(digits int64, places int) value {
	return value{isDecimal: true, digits: digits, places: uint8(places)}
}

// numberValue spells a number whose digits end, with no needless zeros.
func numberValue(n decimal.Number) value {
	if digits, places, ok := n.Digits(); ok {
		return decimalValue(digits, places)
	}
	return value{text: n.String()}
}

func (v *value) number() decimal.Number {
	if v.isDecimal {
		return decimal.New(v.digits, int(v.places))
	}
	return decimal.Parse(v.text)
}
