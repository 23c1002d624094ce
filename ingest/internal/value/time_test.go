package value

import (
	"errors"
	"testing"
	"time"
	_ "time/tzdata"
)

func utc(t int64) string { return time.Unix(0, t).UTC().Format(time.RFC3339Nano) }

func TestSpellingsOfTimes(t *testing.T) {
	for want, texts := range map[string][]string{
		"2026-03-25T21:30:00Z": {
			"2026-03-25T21:30:00Z", "2026-03-25t21:30:00z", "2026-03-25 21:30", " 2026-03-25 21:30:00 ", "2026/3/25 21:30", "2026.03.25 21.30.00",
			"2026-03-25T23:30:00+02:00", "2026-03-25T16:30:00-0500", "2026-03-25 22:30:00+01", "2026-03-25 21:30:00 UTC", "2026-03-26 03:00 GMT+5:30",
			"2026-03-25 22:30:00 +0100 CET", "2026-03-25T22:30+01:00[Europe/Paris]", "20260325T213000Z", "20260325 2130", "20260325213000",
			"25/03/2026 21:30", "25.03.2026, 21:30:00", "25-03-2026 21:30", "3/25/26 9:30 PM", "03/25/2026 09:30:00pm", "3/25/2026 9:30\u202fp.m.",
			"25 March 2026 21:30", "25-MAR-26 09.30.00.000000 PM", "March 25th, 2026 at 9:30 PM", "2026-Mar-25 21:30", "25MAR2026:21:30:00",
			"Wed, 25 Mar 2026 21:30:00 GMT", "Wed Mar 25 21:30:00 2026", "Wed Mar 25 21:30:00 UTC 2026", "Wed Mar 25 22:30:00 +0100 2026",
			"Wed Mar 25 2026 22:30:00 GMT+0100 (Central European Standard Time)", "25/Mar/2026:21:30:00 +0000",
			"2026. 03. 25. 21:30", "25. 3. 2026 21:30", "2026年3月25日 21:30", "2026년 3월 25일 21:30", "2026-03-25 14:30 PDT", "2026-03-25 22:30:00 Europe/Paris",
			"1774474200", "1774474200000", "1774474200000000", "1774474200000000000", "1774474200.0", "1.7744742e9", "1.7744742E+12", "1,7744742E+09", "1,774,474,200",
		},
		"2026-03-25T00:00:00Z":           {"2026-03-25", "2026.03.25.", "25.03.2026.", "2026年03月25日", "２０２６／３／２５", "25/3/2026", "Mar 25, 2026", "3/25/2026 12:00 AM", "2026-03-24T24:00:00Z"},
		"2026-03-25T12:00:00Z":           {"3/25/2026 12:00 PM", "25 Mar 2026 12 pm"},
		"2026-03-03T00:00:00Z":           {"03/03/2026"},
		"2024-02-29T00:00:00Z":           {"2024-02-29T00:00:00Z", "29.2.24"},
		"2010-11-08T18:45:11.72836Z":     {"1289241911.72836", "1289241911,72836", "1289241911728.36", "2010-11-08 18:45:11,72836"},
		"2026-03-25T21:30:00.123456789Z": {"1774474200.1234567899", "2026-03-25T21:30:00.1234567899Z"},
		"1969-12-31T23:59:58.5Z":         {"-1.5", "1969-12-31T23:59:58.5Z"},
		"1970-01-01T00:00:00Z":           {"0", "000", "1/1/70"},
	} {
		for _, text := range texts {
			if got, err := new(TimeParser).Parse(text); err != nil || utc(got) != want {
				t.Errorf("%q is %s (%v), want %s", text, utc(got), err, want)
			}
		}
	}
}

func TestWhatIsNoTime(t *testing.T) {
	for want, texts := range map[error][]string{
		ErrNotTime: {
			"", "soon", "21:30:00", "2026-02-29", "2026-13-01", "2026-03-25T25:00:00Z", "2026-03-25T21:3", "2026-03-25 21", "2026-03-25 13:00 PM", "13/13/2026",
			"26-03-01", "March 2026", "Mar 25 21:30:00", "2026-03-25T21:30:00+25:00", "2026-03-25T21:30:00Zulu", "$100", "(100)", "1,234", "0x10", "NaN", "1e",
		},
		ErrRange:     {"0001-01-01T00:00:00Z", "9999-12-31", "99999999999", "99999999999999999999999", "1e31", "1e999999999999999999999"},
		ErrTicks:     {"639079578000000000", "6.39079578e17"},
		ErrFileTime:  {"134168310000000000"},
		ErrDateOrder: {"01/02/2026", "1.2.26 09:30"},
		ErrZone:      {"2026-03-25 21:30 CST", "Wed Mar 25 21:30:00 IST 2026"},
	} {
		for _, text := range texts {
			if got, err := new(TimeParser).Parse(text); !errors.Is(err, want) {
				t.Errorf("%q is %s (%v), want the error that it %v", text, utc(got), err, want)
			}
		}
	}
}

func TestSettings(t *testing.T) {
	for _, c := range []struct {
		unit, format, zone string
		order              Convention
		text, want         string
	}{
		{unit: "d", text: "1.5", want: "1970-01-02T12:00:00Z"},
		{unit: "ms", text: "1500", want: "1970-01-01T00:00:01.5Z"},
		{unit: "d", text: "200000"},
		{order: DayFirst, text: "01/02/2026", want: "2026-02-01T00:00:00Z"},
		{order: MonthFirst, text: "01/02/2026", want: "2026-01-02T00:00:00Z"},
		{order: MonthFirst, text: "25/02/2026"},
		{order: DayFirst, text: "2026-01-02", want: "2026-01-02T00:00:00Z"},
		{zone: "Europe/Paris", text: "2026-07-01 12:00:00", want: "2026-07-01T10:00:00Z"},
		{zone: "Europe/Paris", text: "2026-07-01T12:00:00Z", want: "2026-07-01T12:00:00Z"},
		{zone: "Europe/Paris", text: "1774474200", want: "2026-03-25T21:30:00Z"},
		{zone: "Europe/Paris", text: "2026-10-25 02:30 CEST", want: "2026-10-25T00:30:00Z"},
		{zone: "Europe/Paris", text: "2026-10-25 02:30 CET", want: "2026-10-25T01:30:00Z"},
		{zone: "-03:30", text: "2026-07-01 12:00", want: "2026-07-01T15:30:00Z"},
		{format: "%d.%m.%Y %Hh%M", text: "1.2.2026 9h30", want: "2026-02-01T09:30:00Z"},
		{format: "%Y%m%d", zone: "+01:00", text: "20260201", want: "2026-01-31T23:00:00Z"},
		{format: "%y-%m-%d %T.%f%z", text: "26-02-01 09:30:00.25+01:00", want: "2026-02-01T08:30:00.25Z"},
		{format: "02/01/2006 15:04", text: "01/02/2026 09:30", want: "2026-02-01T09:30:00Z"},
		{format: "%F %T %Z", text: "2026-02-01 09:30:00 CST"},
		{format: "%F %T %Z", text: "2026-02-01 09:30:00 PST", want: "2026-02-01T17:30:00Z"},
		{zone: "Asia/Manila", text: "2026-02-01 09:30 PST", want: "2026-02-01T01:30:00Z"},
		{format: "ticks", zone: "+01:00", text: "639079578000000001", want: "2026-03-01T09:30:00.0000001Z"},
		{format: "filetime", text: "134168310000000000", want: "2026-03-01T09:30:00Z"},
		{unit: "ns", text: "639079578000000000", want: "1990-04-02T18:06:18Z"},
		{format: "%F %T %Z", text: "2026-02-01 09:30:00 GMT+2", want: "2026-02-01T07:30:00Z"},
		{format: "%F %T %z %Z", text: "2026-02-01 09:30:00 +0200 GMT+2", want: "2026-02-01T07:30:00Z"},
		{format: "%F", text: "1774474200"},
		{format: "excel", text: "46082.395833", want: "2026-03-01T09:30:00Z"},
		{format: "excel", text: "46082,3958362269", want: "2026-03-01T09:30:00.25Z"},
	} {
		unit, unitErr := ParseUnit(c.unit)
		layout, layoutErr := ParseLayout(c.format)
		zone, zoneErr := ParseZone(c.zone)
		if err := errors.Join(unitErr, layoutErr, zoneErr); err != nil {
			t.Fatal(err)
		}
		got, err := (&TimeParser{unit, layout, zone, c.order}).Parse(c.text)
		if (err != nil) != (c.want == "") || err == nil && utc(got) != c.want {
			t.Errorf("%+v gives %s (%v)", c, utc(got), err)
		}
	}
}

func TestTheMachinesZoneIsNotUsed(t *testing.T) {
	local := time.Local
	time.Local = time.FixedZone("far", 5*3600)
	defer func() { time.Local = local }()
	zone, _ := ParseZone("")
	for _, parser := range []TimeParser{{}, {Zone: zone}, {Layout: "2006/01/02"}} {
		if got, _ := parser.Parse("2026/03/01"); utc(got) != "2026-03-01T00:00:00Z" {
			t.Errorf("%+v gives %s", parser, utc(got))
		}
	}
}

// FuzzParse compares the shortcut with the general reader, and both with the standard library.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"2026-03-01T09:30:00.5Z", "2000-02-29 23:59:59", "1900-03-01T00:00:00-07:00", "3/25/26 9:30 PM", "Wed Mar 25 21:30:00 UTC 2026", "-1.5e3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var parser TimeParser
		got, err := parser.Parse(text)
		if quick, ok := parseISO(text, true); ok {
			if slow, err := parser.parseDate(text); err != nil || slow != quick {
				t.Errorf("the shortcut gives %s, and the general reader %s (%v)", utc(quick), utc(slow), err)
			}
		}
		if want, stdErr := time.Parse(time.RFC3339Nano, text); stdErr == nil && err == nil && got != want.UnixNano() {
			t.Errorf("got %s, want %s", utc(got), want)
		}
		if errors.Is(err, ErrDateOrder) && OrderOf(text) != Either {
			t.Errorf("it is ambiguous, but shows %v", OrderOf(text))
		}
		_, _ = (&TimeParser{Layout: spreadsheetLayout}).Parse(text)
	})
}
