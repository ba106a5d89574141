package main

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// defaultAPI is that of a home with no settings, and of node0 of "testnet up".
var defaultAPI = "http://" + home.DefaultConfig().API.Listen

// apiFlags are those of every command that talks to a node.
type apiFlags struct {
	url     string
	timeout time.Duration
}

func (a *apiFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.url, "api", defaultAPI, "`URL` of a node's HTTP API")
	cmd.Flags().DurationVar(&a.timeout, "timeout", 30*time.Second, "how long to wait for the answer")
}

// call runs a request within the timeout, and adds the remedy to the usual failures.
func (a *apiFlags) call(ctx context.Context, request func(context.Context, *client.Client) error) error {
	if a.timeout <= 0 {
		return fmt.Errorf("--timeout is %s, and must be above zero", a.timeout)
	}
	c, err := client.New(a.url)
	if err != nil {
		return err
	}
	defer c.Close()
	ctx, cancel := context.WithTimeout(ctx, a.timeout)
	defer cancel()
	switch err := request(ctx, c); {
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("no node listens at %s: start a network with \"mysticeti testnet up\", or give --api", a.url)
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("no answer from %s in %s (%w): check that a quorum of validators is up, or raise --timeout", a.url, a.timeout, err)
	default:
		return err
	}
}
