// Package console serves the pages that show cases, alerts, rules and status, the
// JSON routes behind them, and the service's metrics and probes.
//
// It writes nothing but verdicts. Alerts and cases come from the stream, so they
// cover every instance, and a draft rule runs on a detector of its own over a copy
// of the window. Each request has a stated limit. docs/console.md describes the
// routes.
package console

import (
	"context"
	"embed"
	"io/fs"
	"net/http"
	"path"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/internal/service"
	"github.com/weir/weir/window"
)

// A Service is what the console needs of a [service.Service].
type Service interface {
	Handler() http.Handler
	Status() service.Status
	Edges(ctx context.Context, graph int, from int64, limit int) (edges []window.Edge, next int64, err error)
	EdgesOf(ctx context.Context, graph int, node string, limit int) ([]window.Edge, error)
}

type console struct {
	config  *config.Config
	service Service
	stream  *stream
	cases   *caseStore
	rates   sampler
	// trying is a semaphore that lets one draft run at a time.
	trying chan struct{}
}

// handler returns every route. Probes and metrics hold no account data, so they
// are outside the guard.
func (c *console) handler(g guard) http.Handler {
	guarded := http.NewServeMux()
	guarded.Handle("GET /api/v1/cases", route(c.listCases))
	guarded.Handle("GET /api/v1/cases/{id}", route(c.getCase))
	guarded.Handle("GET /api/v1/cases/{id}/summary", route(c.getCaseSummary))
	guarded.HandleFunc("GET /api/v1/cases/{id}/edges.csv", c.exportCase)
	guarded.Handle("POST /api/v1/cases/{id}/verdicts", route(c.postVerdict))
	guarded.Handle("GET /api/v1/verdicts/tallies", route(c.getTallies))
	guarded.HandleFunc("GET /api/v1/verdicts/labels.csv", c.exportLabels)
	guarded.Handle("GET /api/v1/accounts", route(c.searchAccounts))
	guarded.Handle("GET /api/v1/neighbourhood", route(c.getNeighbourhood))
	guarded.Handle("GET /api/v1/session", route(c.getSession))
	guarded.Handle("GET /api/v1/alerts", route(c.listAlerts))
	guarded.Handle("GET /api/v1/alerts/{id}", route(c.getAlert))
	guarded.Handle("GET /api/v1/rejects", route(c.listRejects))
	guarded.Handle("GET /api/v1/notices", route(c.listNotices))
	guarded.Handle("GET /api/v1/rules", route(c.listRules))
	guarded.Handle("GET /api/v1/status", route(c.getStatus))
	guarded.Handle("POST /api/v1/check", route(c.checkDraft))
	guarded.Handle("POST /api/v1/try", route(c.tryDraft))
	addPages(guarded)

	all := http.NewServeMux()
	all.Handle("/", g.protect(guarded))
	for _, open := range []string{"/metrics", "/healthz", "/readyz"} {
		all.Handle(open, c.service.Handler())
	}
	return all
}

//go:embed web
var web embed.FS

// addPages adds a route for each embedded file.
func addPages(mux *http.ServeMux) {
	_ = fs.WalkDir(web, "web", func(name string, entry fs.DirEntry, _ error) error { // embedded files cannot fail
		pattern := "GET " + name[len("web"):]
		if entry.Name() == "index.html" {
			pattern = "GET /{$}"
		}
		if !entry.IsDir() {
			mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
				http.ServeFileFS(w, r, web, name)
			})
		}
		return nil
	})
}

// contentTypes is fixed, since the system's table may call a script plain text,
// which browsers will not run.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}
