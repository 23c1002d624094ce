package harness

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Get fetches a path from weir's HTTP address. The status is 0 if nothing answers.
func Get(addr, path string) (status int, body string) {
	client := http.Client{Timeout: 10 * time.Second}
	res, err := client.Get("http://" + addr + path)
	if err != nil {
		return 0, err.Error()
	}
	defer res.Body.Close()
	text, err := io.ReadAll(res.Body)
	if err != nil {
		return 0, err.Error()
	}
	return res.StatusCode, string(text)
}

// Metric returns the sum of the series of a metric that have all the given
// labels, each spelled as in `reason="late"`. It is 0 if there are none.
func Metric(addr, name string, labels ...string) float64 {
	_, body := Get(addr, "/metrics")
	sum := 0.0
	for line := range strings.Lines(body) {
		matches := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		for _, label := range labels {
			matches = matches && strings.Contains(line, label)
		}
		if matches {
			value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
			sum += value
		}
	}
	return sum
}
