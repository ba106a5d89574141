package main

import (
	"context"
	"errors"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/process"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func newRun() *cobra.Command {
	var dir homeFlag
	var flags settingFlags
	cmd := &cobra.Command{
		Use: "run", Short: "Run a node until Ctrl-C or SIGTERM", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			n, err := startOrGiveUp(cmd.Context(), func() (*node.Node, error) { return startNode(cmd.ErrOrStderr(), dir, &flags) })
			if errors.Is(err, context.Canceled) {
				return nil
			} else if err != nil {
				return err
			}
			select {
			case <-cmd.Context().Done():
			case <-n.Done():
			}
			return n.Close()
		},
	}
	dir.register(cmd)
	flags.register(cmd)
	return cmd
}

func startNode(log io.Writer, dir homeFlag, flags *settingFlags) (*node.Node, error) {
	h, err := dir.open(home.Load)
	if err != nil {
		return nil, halt.InSettings(err)
	}
	h.Config, err = flags.effective(h.Config)
	if err != nil {
		return nil, halt.Settings.Mark(err)
	}
	options, err := nodeOptions(log, h)
	if err != nil {
		return nil, err
	}
	return node.Start(h, options)
}

// nodeOptions also makes the node's logger that of the whole process.
func nodeOptions(log io.Writer, h *home.Home) (node.Options, error) {
	logger, err := newLogger(log, h.Config.Log)
	if err != nil {
		return node.Options{}, err
	}
	adoptLogger(logger)
	return node.Options{Logger: logger, LostLogLines: stderr.Lost, Version: buildVersion().Version}, nil
}

// adoptLogger gives a logger the libraries' lines, and the news of lost ones.
func adoptLogger(logger *slog.Logger) {
	process.CaptureLibraries(logger)
	stderr.OnLoss(func(lines uint64) {
		logger.Error("lines of this log were lost, since its reader did not take them", "lines", lines)
	})
}

func newLogger(w io.Writer, config home.Log) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(config.Level)); err != nil {
		return nil, err
	}
	options := &slog.HandlerOptions{Level: level}
	if config.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return slog.New(slog.NewTextHandler(w, options)), nil
}
