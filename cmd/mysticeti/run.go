package main

import (
	"errors"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func newRun() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use: "run --home DIR", Short: "Run a node until Ctrl-C or SIGTERM", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if dir == "" {
				return errors.New("give --home, a directory such as \"mysticeti testnet init\" writes for each node")
			}
			h, err := home.Load(dir)
			if err != nil {
				return err
			}
			return runNode(cmd, h)
		},
	}
	cmd.Flags().StringVar(&dir, "home", "", "`directory` with config.toml, genesis.json and node.key")
	return cmd
}

func runNode(cmd *cobra.Command, h *home.Home) error {
	logger, err := newLogger(cmd.ErrOrStderr(), h.Config.Log)
	if err != nil {
		return err
	}
	n, err := node.Start(h, node.Options{Logger: logger, Version: buildVersion().Version})
	if err != nil {
		return err
	}
	select {
	case <-cmd.Context().Done():
	case <-n.Done():
	}
	return n.Close()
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
