package value

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
)

// otherCurrencies has the abbreviations and the crypto-currencies that ISO 4217 lacks.
var otherCurrencies = strings.Fields("kr kr. zł Kč Fr. Ft lei Rs Rs. ADA AVAX BCH BNB BTC BUSD DAI DOGE DOT ETH EURC LTC MATIC " +
	"PYUSD RMB SOL TON TRX TUSD USDC USDT WBTC WETH XBT XLM XMR XRP")

// CurrencyOf returns the currency that an amount states, or "".
func CurrencyOf(text string) string {
	n, _ := splitNumeral(text)
	return n.currency
}

// isCurrency accepts a sign such as € or US$, an ISO 4217 code, and otherCurrencies.
func isCurrency(text string) bool {
	last, size := utf8.DecodeLastRuneInString(text)
	isCapitals := len(text) <= 3+size && strings.Trim(text[:len(text)-size], "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
	if isCapitals && unicode.Is(unicode.Sc, last) {
		return true
	}
	if isCapitals && len(text) == 3 && unicode.IsUpper(last) {
		if _, err := currency.ParseISO(text); err == nil {
			return true
		}
	}
	return slices.Contains(otherCurrencies, text)
}
