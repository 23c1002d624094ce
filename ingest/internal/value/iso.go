package value

// parseISO is a shortcut for the spelling that most records have: 2026-03-01T09:30:00 with any
// fraction, and then Z, or nothing if zoneIsUTC. FuzzParse checks that it agrees with parseDate.
func parseISO(text string, zoneIsUTC bool) (t int64, ok bool) {
	if len(text) < 19 || text[4] != '-' || text[7] != '-' || text[10] != 'T' && text[10] != ' ' || text[13] != ':' || text[16] != ':' {
		return 0, false
	}
	century, inCentury := pair(text[0], text[1]), pair(text[2], text[3])
	year, month, day := century*100+inCentury, pair(text[5], text[6]), pair(text[8], text[9])
	hour, minute, second := pair(text[11], text[12]), pair(text[14], text[15]), pair(text[17], text[18])
	if year < 1700 || year > 2260 || inCentury > 99 || hour > 23 || minute > 59 || second > 59 || !isDay(year, month, day) {
		return 0, false
	}
	rest := cursor{text[19:]}
	nano := rest.fraction()
	if rest.rest != "Z" && (rest.rest != "" || !zoneIsUTC) {
		return 0, false
	}
	return (int64(daysSinceEpoch(year, month, day))*86400+int64(hour*3600+minute*60+second))*1e9 + int64(nano), true
}

// pair returns the value of two digits, or one that is too great for any field.
func pair(tens, ones byte) int {
	if !isDigit(tens) || !isDigit(ones) {
		return 100
	}
	return int(tens-'0')*10 + int(ones-'0')
}

// daysSinceEpoch starts the year in March, which puts the leap day last.
func daysSinceEpoch(year, month, day int) int {
	if month < 3 {
		year, month = year-1, month+12
	}
	const epoch = 719468 // from 1 March of the year 0
	return 365*year + year/4 - year/100 + year/400 + (153*(month-3)+2)/5 + day - 1 - epoch
}
