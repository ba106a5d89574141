package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// nodeFlags are those of every command that can fail over between nodes.
type nodeFlags struct {
	urls    []string
	home    homeFlag
	timeout time.Duration
}

func (n *nodeFlags) register(cmd *cobra.Command) {
	n.home.registerAsked(cmd)
	n.registerAPI(cmd, defaultAPI)
}

// registerSigner is for a command that also signs with the home's key, and so always has a home.
func (n *nodeFlags) registerSigner(cmd *cobra.Command) {
	n.home.register(cmd)
	n.registerAPI(cmd, "the home's own node")
}

func (n *nodeFlags) registerAPI(cmd *cobra.Command, fallback string) {
	cmd.Flags().StringArrayVar(&n.urls, "api", nil, "`URL` of a node's HTTP API; repeat it to fail over (default "+fallback+")")
	cmd.Flags().DurationVar(&n.timeout, "timeout", 30*time.Second, "how long to keep trying")
}

// nodes is a connection to each of the nodes that were named.
type nodes []*client.Client

// call runs a request within the timeout, and adds the remedy to the usual failures.
func (n *nodeFlags) call(ctx context.Context, request func(context.Context, nodes) error) error {
	if n.timeout <= 0 {
		return misuse("--timeout is %s, and must be above zero", n.timeout)
	}
	if len(n.urls) == 0 {
		url, err := n.home.api()
		if err != nil {
			return err
		}
		n.urls = []string{url}
	}
	var clients nodes
	for _, url := range n.urls {
		c, err := client.New(url)
		if err != nil {
			return misuse("--api: %w", err)
		}
		defer c.Close()
		clients = append(clients, c)
	}
	ctx, cancel := context.WithTimeout(ctx, n.timeout)
	defer cancel()
	switch err := request(ctx, clients); {
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("gave up after %s (see --timeout): %w", n.timeout, err)
	case errors.Is(err, syscall.ECONNREFUSED) && classify(err).code == codeUnreachable: // and nothing was signed
		return noNodeAt(strings.Join(n.urls, " or "))
	default:
		return err
	}
}

// config returns a wallet's view of the nodes, with notes on standard error.
func (n nodes) config(cmd *cobra.Command) wallet.Config {
	cfg := wallet.Config{Note: func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), oneLine(text)) }}
	for _, c := range n {
		cfg.Nodes = append(cfg.Nodes, c)
	}
	return cfg
}
