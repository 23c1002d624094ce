package demo

import (
	"math"
	"strconv"
)

// The honest accounts that deal with a large part of the economy.
const (
	marketplace = "marketplace"
	exchange    = "exchange"
	taxOffice   = "tax-office"
)

const (
	// hubShare is the part of all ordinary payments that hubs make or take.
	hubShare = 0.2
	// A treasury is the accounts of one company, among which it moves its cash.
	treasuryAccounts = 6
	// peoplePerTreasury gives each treasury about 200 payments a day.
	peoplePerTreasury = 3000
)

// hubPayment returns an ordinary payment to or from a hub.
func (e *economy) hubPayment() Payment {
	switch share := e.rand.Float64(); {
	case share < 0.5:
		return e.marketplacePayment()
	case share < 0.8:
		return e.exchangePayment()
	case share < 0.9:
		return transfer(name("firm-", e.rand.IntN(e.firms)), taxOffice, e.logNormal(9000, 1))
	default:
		return e.treasurySweep()
	}
}

// marketplacePayment returns one of many small purchases, or a large payout to a seller.
func (e *economy) marketplacePayment() Payment {
	if e.rand.IntN(20) == 0 {
		return transfer(marketplace, name("firm-", e.rand.IntN(e.firms)), e.logNormal(4000, 0.8))
	}
	return card(name("acc-", e.rand.IntN(e.people)), marketplace, min(e.logNormal(45, 0.9), 900_00))
}

// exchangePayment returns a large deposit or withdrawal by one of the tenth of people who trade.
func (e *economy) exchangePayment() Payment {
	trader, cents := name("acc-", e.rand.IntN(e.people/10)*10), e.logNormal(3000, 1)
	if e.rand.IntN(2) == 0 {
		return transfer(trader, exchange, cents)
	}
	return transfer(exchange, trader, cents)
}

// treasurySweep moves anything from 5,000 to 50,000,000 between two accounts of one company.
func (e *economy) treasurySweep() Payment {
	company, src := e.rand.IntN(e.treasuries()), e.rand.IntN(treasuryAccounts)
	dst := (src + 1 + e.rand.IntN(treasuryAccounts-1)) % treasuryAccounts
	return transfer(treasuryName(company, src), treasuryName(company, dst), int64(5000_00*math.Pow(10, e.between(0, 4))))
}

func (e *economy) treasuries() int { return max(e.people/peoplePerTreasury, 1) }

func treasuryName(company, account int) string {
	return "treasury-" + strconv.Itoa(company+1) + string(rune('a'+account))
}
