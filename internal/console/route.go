package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/weir/weir/internal/cases"
)

// route makes a handler of a function whose answer is written as JSON.
func route[T any](answer func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, err := answer(r); err != nil {
			writeError(w, err)
		} else {
			writeJSON(w, http.StatusOK, body)
		}
	})
}

// A requestError is a fault of the request, with the status that says which.
type requestError struct {
	error
	status int
}

func failf(status int, format string, args ...any) error {
	return requestError{fmt.Errorf(format, args...), status}
}

// writeError answers with a requestError's status. Any other error comes from a broker
// and may be temporary, so it gets 503.
func writeError(w http.ResponseWriter, err error) {
	status := http.StatusServiceUnavailable
	if bad, ok := errors.AsType[requestError](err); ok {
		status = bad.status
	}
	writeJSON(w, status, map[string]string{"error": err.Error()})
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}

// uintParameter returns a query parameter, or 0 if it is absent.
func uintParameter(r *http.Request, name string) (uint64, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return 0, nil
	}
	n, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, failf(http.StatusBadRequest, "%s must be a whole number, not %q", name, text)
	}
	return n, nil
}

// pageLimit returns the most items that a request wants in its page.
func pageLimit(r *http.Request) (int, error) {
	limit, err := uintParameter(r, "limit")
	return int(min(cmp.Or(limit, defaultLimit), maxLimit)), err
}

// severityParameter returns a query parameter that names a severity, or "".
func severityParameter(r *http.Request, name string) (string, error) {
	severity := r.URL.Query().Get(name)
	if severity != "" && !slices.Contains(cases.Severities, severity) {
		return "", failf(http.StatusBadRequest, "%s is low, medium, high or critical, not %q", name, severity)
	}
	return severity, nil
}

// nonEmpty leaves out the empty values of a parameter, which stand for no filter.
func nonEmpty(values []string) []string {
	return slices.DeleteFunc(values, func(value string) bool { return value == "" })
}

// readJSON decodes a request's body. An error shows the example of a good one.
func readJSON[T any](r *http.Request, maxBytes int64, example string) (body T, err error) {
	decoder := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxBytes))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&body)
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return body, failf(http.StatusRequestEntityTooLarge, "the request may take up to %d KiB", maxBytes>>10)
	}
	if err != nil {
		return body, failf(http.StatusBadRequest, "want %s: %v", example, err)
	}
	return body, nil
}

// notNil returns a slice that JSON writes as [] and never as null.
func notNil[T any](items []T) []T { return append([]T{}, items...) }
