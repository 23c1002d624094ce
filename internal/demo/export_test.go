package demo

import "strings"

// HonestAccounts returns a test for the accounts that were not opened for a scheme.
func HonestAccounts(o TrafficOptions) func(account string) bool {
	people := make(map[string]bool, o.Accounts)
	for person := range o.Accounts {
		people[name("acc-", person)] = true
	}
	return func(account string) bool { return people[account] || !strings.HasPrefix(account, "acc-") }
}
