// Package demo makes believable payments with fraud planted in them, as fast
// as they are asked for or at the pace of the clock.
//
// The payments are a pure function of their options, so tests and benchmarks
// can use them too. Every planted scheme raises exactly one alert of the rule
// pack.
package demo
