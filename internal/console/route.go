package console

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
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

// writeError takes any error but a requestError for a broker's, which may pass.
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

// number returns a query parameter, or 0 if it is absent.
func number(r *http.Request, name string) (uint64, error) {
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

// list returns a slice that JSON writes as [] and never as null.
func list[T any](items []T) []T { return append([]T{}, items...) }
