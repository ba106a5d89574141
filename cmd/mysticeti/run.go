package main

import (
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func newRun() *cobra.Command {
	var dir homeFlag
	var flags settingFlags
	cmd := &cobra.Command{
		Use: "run", Short: "Run a node until Ctrl-C or SIGTERM", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			h, err := dir.open(home.Load)
			if err != nil {
				return err
			}
			if h.Config, err = flags.effective(h.Config); err != nil {
				return err
			}
			n, err := startNode(cmd.ErrOrStderr(), h)
			if err != nil {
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

func startNode(log io.Writer, h *home.Home) (*node.Node, error) {
	logger, err := newLogger(log, h.Config.Log)
	if err != nil {
		return nil, err
	}
	return node.Start(h, node.Options{Logger: logger, Version: buildVersion().Version})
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
