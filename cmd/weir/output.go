package main

import (
	"io"
	"log/slog"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/weir/weir/internal/config"
	"github.com/weir/weir/sink"
)

const autoChoice = "auto"

func addOutputFlags(cmd *cobra.Command) {
	choiceFlag(cmd, "output", "o", "the `form` of alerts: json, text, or auto for text on a terminal", autoChoice, "json", "text")
	choiceFlag(cmd, "color", "", "`when` to colour text: always, never, or auto, which honours NO_COLOR", autoChoice, "always", "never")
}

// newPrinter returns a printer for standard output, in the style that the flags
// of [addOutputFlags] ask for.
func newPrinter(cmd *cobra.Command) *sink.Printer {
	w := cmd.OutOrStdout()
	output, color := flagText(cmd, "output"), flagText(cmd, "color")
	style := sink.Style{
		Text:  output == "text" || output == autoChoice && isTerminal(w),
		Color: color == "always" || color == autoChoice && wantsColor(w),
	}
	if f, ok := w.(*os.File); ok {
		style.Width, _, _ = term.GetSize(int(f.Fd())) // 0 if it is no terminal
	}
	return sink.NewPrinter(w, style)
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func wantsColor(w io.Writer) bool {
	return os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && isTerminal(w) && enableEscapes(w)
}

// newLogger returns a logger for standard error.
func newLogger(cmd *cobra.Command, cfg *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.Log.Level}
	if cfg.Log.Format == "json" {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
}
