package forward

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/sink"
)

const (
	// Of an answer, maxAnswerBytes are read so that the connection can be used again, and
	// shownAnswerBytes are kept to explain a failure.
	maxAnswerBytes   = 64 << 10
	shownAnswerBytes = 200
	// maxRetryAfter keeps one wrong header from stopping alerts for days.
	maxRetryAfter = time.Hour
)

// A webhook makes signed requests to the receiver. Its URL may be a secret, so no error
// holds more of it than the host.
type webhook struct {
	config  *config.Forward
	host    string
	isPlain bool // without TLS, and beyond this machine
	client  *http.Client
	signers []*standardwebhooks.Webhook
}

func newWebhook(c *config.Forward) (*webhook, error) {
	target, err := url.Parse(c.URL.Reveal())
	if err != nil {
		return nil, errors.New("forward.url is not a URL")
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: maxAnswerBytes}
	if transport.TLSClientConfig, err = c.TLS.Client(); err != nil {
		return nil, fmt.Errorf("forward.tls: %w", err)
	}
	w := &webhook{
		config: c, host: target.Host,
		isPlain: target.Scheme == "http" && target.Hostname() != "localhost" && !net.ParseIP(target.Hostname()).IsLoopback(),
		client: &http.Client{
			Transport: transport, Timeout: c.Timeout,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	for _, secret := range c.Secrets() {
		signer, err := standardwebhooks.NewWebhook(secret)
		if err != nil {
			return nil, errors.New("forward.secret is not in base64")
		}
		w.signers = append(w.signers, signer)
	}
	return w, nil
}

func (w *webhook) warnIfWeak(log *slog.Logger) {
	if w.isPlain {
		log.Warn("the URL is not https, so account data crosses the network unencrypted")
	}
	if len(w.signers) == 0 && w.config.Payload != config.PayloadSlack {
		log.Warn("forward.secret is not set, so requests are not signed")
	}
}

// body returns an event in the receiver's format.
func (w *webhook) body(e *event) ([]byte, error) {
	if w.config.Payload == config.PayloadSlack {
		return slackBody(e, w.config.ConsoleURL)
	}
	return jsonBody(e, w.config.ConsoleURL)
}

// An answer is the result of one request.
type answer struct {
	// status is 0 if the receiver did not answer.
	status int
	// reason explains anything but a success.
	reason     string
	retryAfter time.Duration
}

// post makes one attempt to send an event's body.
func (w *webhook) post(ctx context.Context, id string, body []byte) answer {
	request, err := w.request(ctx, id, body)
	if err != nil {
		return answer{reason: withoutURL(err)}
	}
	response, err := w.client.Do(request)
	if err != nil {
		return answer{reason: withoutURL(err)}
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes)) // the status is what counts
	a := answer{
		status: response.StatusCode, reason: strings.TrimSpace(fmt.Sprint(response.StatusCode, " ", http.StatusText(response.StatusCode))),
		retryAfter: parseRetryAfter(response.Header.Get("Retry-After"), time.Now()),
	}
	if shown := w.excerpt(text); a.status >= 300 && a.status < 400 {
		a.reason += ": redirects are not followed, so correct the URL"
	} else if shown != "" {
		a.reason += ": " + shown
	}
	return a
}

func (w *webhook) request(ctx context.Context, id string, body []byte) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.config.URL.Reveal(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	now := time.Now()
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "weir")
	request.Header.Set(standardwebhooks.HeaderWebhookID, id)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	if authorization := w.config.Authorization.Reveal(); authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	signatures := make([]string, len(w.signers))
	for i, signer := range w.signers {
		if signatures[i], err = signer.Sign(id, now, body); err != nil {
			return nil, err
		}
	}
	if len(signatures) > 0 {
		request.Header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	}
	return request, nil
}

// excerpt returns the start of an answer's body, fit for a log. An error page may quote
// the request, so the parts of that which are secret are taken out.
func (w *webhook) excerpt(body []byte) string {
	text := string(body)
	target, _ := url.Parse(w.config.URL.Reveal()) // newWebhook has checked it
	authorization := w.config.Authorization.Reveal()
	_, token, _ := strings.Cut(authorization, " ")
	for _, secret := range []string{target.EscapedPath(), target.RawQuery, authorization, token} {
		if len(secret) > 1 {
			text = strings.ReplaceAll(text, secret, "[secret]")
		}
	}
	text = sink.Printable(strings.Join(strings.Fields(text), " "))
	return strings.ToValidUTF8(text[:min(len(text), shownAnswerBytes)], "")
}

// withoutURL returns the text of an error of net/http, which would quote the URL.
func withoutURL(err error) string {
	if quoting, ok := errors.AsType[*url.Error](err); ok {
		err = quoting.Err
	}
	return err.Error()
}

// parseRetryAfter reads a number of seconds or a date, and returns 0 for anything else.
func parseRetryAfter(text string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(text, 10, 64); err == nil {
		return time.Duration(min(seconds, uint64(maxRetryAfter/time.Second))) * time.Second
	}
	if date, err := http.ParseTime(text); err == nil {
		return min(max(date.Sub(now), 0), maxRetryAfter)
	}
	return 0
}
