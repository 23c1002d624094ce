// Package demo makes believable payments with fraud planted in them, as fast
// as they are asked for or at the pace of the clock.
//
// The payments are a pure function of their options, so tests and benchmarks
// can use them too. Each planted scheme is made for one rule of the pack, which
// alerts at its last payment.
package demo
