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
			options, err := nodeOptions(cmd.ErrOrStderr(), h)
			if err != nil {
				return err
			}
			n, err := node.Start(h, options)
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

func nodeOptions(log io.Writer, h *home.Home) (node.Options, error) {
	logger, err := newLogger(log, h.Config.Log)
	return node.Options{Logger: logger, Version: buildVersion().Version}, err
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
