package forward

import (
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/weir/weir/internal/cases"
	"github.com/weir/weir/sink"
)

const (
	// Slack splits a message of more than 4,000 characters, which would break its code block.
	maxSlackDetailBytes = 3000
	slackColumns        = 120
)

// slackEscaper keeps text from becoming a mention or a link, or ending a code block.
var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "`", `\x60`)

// slackBody returns a message for an incoming webhook. It uses only the text member, which
// the services that imitate Slack also take. Text from edges stands only in a code block.
func slackBody(e *event, consoleURL string) ([]byte, error) {
	title, details, err := describe(e)
	if err != nil {
		return nil, err
	}
	var text strings.Builder
	text.WriteString("*" + slackEscaper.Replace(sink.Printable(title)) + "*")
	if link := e.link(consoleURL); link != "" {
		text.WriteString("  <" + slackEscaper.Replace(link) + "|Open in the console>")
	}
	text.WriteString("\n```\n")
	for line := range strings.SplitSeq(slackEscaper.Replace(details), "\n") {
		if text.Len()+len(line) > maxSlackDetailBytes {
			text.WriteString("  ⋮\n")
			break
		}
		text.WriteString(line + "\n")
	}
	text.WriteString("```")
	return json.Marshal(struct {
		Text        string `json:"text"`
		UnfurlLinks bool   `json:"unfurl_links"`
		UnfurlMedia bool   `json:"unfurl_media"`
	}{Text: text.String()})
}

// describe returns a title that names only rules, and the text that weir tail would show.
func describe(e *event) (title, details string, err error) {
	style := sink.Style{Text: true, Width: slackColumns}
	if e.Type == typeAlertRaised {
		alert, err := sink.DecodeAlert(e.Data)
		if err != nil {
			return "", "", err
		}
		details, err = printed(style, func(p *sink.Printer) error { return p.Alert(&alert) })
		return fmt.Sprintf("%s alert: %s", strings.ToUpper(alert.Rule.Severity), alert.Rule.Name), details, err
	}
	var c cases.Case
	if err := json.Unmarshal(e.Data, &c); err != nil {
		return "", "", err
	}
	const maxRules = 5
	rules := strings.Join(c.Rules[:min(len(c.Rules), maxRules)], ", ")
	if len(c.Rules) > maxRules {
		rules += ", …"
	}
	details, err = printed(style, func(p *sink.Printer) error { return cases.Print(p, &c) })
	return fmt.Sprintf("%s %s: %s", strings.ToUpper(c.Severity), strings.ReplaceAll(e.Type, ".", " "), rules), details, err
}
