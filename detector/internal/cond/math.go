package cond

import (
	"math"
	"strconv"

	"github.com/expr-lang/expr/ast"

	"github.com/weir/weir/detector/internal/decimal"
)

// numeric makes a builtin of a function of one number.
func numeric(f func(decimal.Number) decimal.Number) func(*compiler, []ast.Node) operand {
	return func(c *compiler, args []ast.Node) operand {
		value := c.asNumber(c.compile(args[0]))
		return c.numberResult(func(e *Env) decimal.Number { return f(value(e)) })
	}
}

func (c *compiler) numbers(args []ast.Node) (values []func(*Env) decimal.Number) {
	for _, arg := range args {
		values = append(values, c.asNumber(c.compile(arg)))
	}
	return values
}

func (c *compiler) round(args []ast.Node) operand {
	const maxPlaces = 18
	places := 0
	if len(args) == 2 {
		var err error
		if places, err = strconv.Atoi(identifier(args[1])); err != nil || places > maxPlaces {
			return c.fail(args[1], "write round(e.amount, 2), or round(e.amount / 100) * 100", "round takes a number of places from 0 to %d", maxPlaces)
		}
	}
	return numeric(func(n decimal.Number) decimal.Number { return n.Round(places) })(c, args)
}

func sqrt(n decimal.Number) decimal.Number { return decimal.FromFloat(math.Sqrt(n.Float())) }

// log compiles the natural logarithm, or that to a given base.
func (c *compiler) log(args []ast.Node) operand {
	values := c.numbers(args)
	return c.numberResult(func(e *Env) decimal.Number {
		result := math.Log(values[0](e).Float())
		if len(values) == 2 {
			base := values[1](e).Float()
			if base <= 0 {
				return decimal.Number{}
			}
			result /= math.Log(base)
		}
		return decimal.FromFloat(result)
	})
}

// extreme makes min (for -1) or max (for +1) of several values. It is unknown if any is.
func extreme(wanted int) func(*compiler, []ast.Node) operand {
	return func(c *compiler, args []ast.Node) operand {
		values := c.numbers(args)
		return c.numberResult(func(e *Env) (best decimal.Number) {
			for _, value := range values {
				n := value(e)
				if !n.Known() {
					return n
				}
				if !best.Known() || n.Cmp(best) == wanted {
					best = n
				}
			}
			return best
		})
	}
}

// distance compiles the great-circle distance in kilometres, to the metre.
func (c *compiler) distance(args []ast.Node) operand {
	const meanEarthRadius, radians = 6371.0088, math.Pi / 180
	values := c.numbers(args)
	return c.numberResult(func(e *Env) decimal.Number {
		lat1, lon1, lat2, lon2 := values[0](e).Float(), values[1](e).Float(), values[2](e).Float(), values[3](e).Float()
		// An unknown value is NaN, which fails these tests too.
		if onEarth := max(math.Abs(lat1), math.Abs(lat2)) <= 90 && max(math.Abs(lon1), math.Abs(lon2)) <= 360; !onEarth {
			return decimal.Number{}
		}
		north, east := math.Sin((lat2-lat1)*radians/2), math.Sin((lon2-lon1)*radians/2)
		haversine := north*north + math.Cos(lat1*radians)*math.Cos(lat2*radians)*east*east
		km := 2 * meanEarthRadius * math.Asin(math.Sqrt(min(haversine, 1)))
		return decimal.New(int64(math.Round(1000*km)), 3)
	})
}
