package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/doctor"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// defaultAPI is that of a home with no settings, and of node0 of "testnet up".
var defaultAPI = "http://" + home.DefaultConfig().API.Listen

// registerAsked adds --home to a command that only talks to a node. There is no
// fallback to ~/.mysticeti, or a home there would take commands away from "testnet up".
func (f *homeFlag) registerAsked(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.dir, "home", os.Getenv("MYSTICETI_HOME"), "ask the node of this `directory`, unless --api is given; also MYSTICETI_HOME")
}

// api returns the URL of the home's node, or the default if no home is named.
func (f *homeFlag) api() (string, error) {
	if f.dir == "" {
		return defaultAPI, nil
	}
	h, err := home.Read(f.dir)
	if err != nil {
		return "", err
	}
	if err := h.Config.SetFromEnv(os.Environ()); err != nil {
		return "", err
	}
	return doctor.LocalAPI(h.Config), nil
}

func noNodeAt(where string) error {
	return coded(codeUnreachable, fmt.Errorf("no node listens at %s: start one with \"mysticeti testnet up\", \"join\" or \"run\", or name another with --api or --home", where))
}

// apiFlags are those of every command that talks to a node.
type apiFlags struct {
	cmd     *cobra.Command
	url     string
	home    homeFlag
	timeout time.Duration
}

func (a *apiFlags) register(cmd *cobra.Command) {
	a.cmd = cmd
	cmd.Flags().StringVar(&a.url, "api", defaultAPI, "`URL` of a node's HTTP API")
	a.home.registerAsked(cmd)
	cmd.Flags().DurationVar(&a.timeout, "timeout", 30*time.Second, "how long to wait for the answer")
}

// call runs a request within the timeout, and adds the remedy to the usual failures.
func (a *apiFlags) call(ctx context.Context, request func(context.Context, *client.Client) error) error {
	if a.timeout <= 0 {
		return misuse("--timeout is %s, and must be above zero", a.timeout)
	}
	if !a.cmd.Flags().Changed("api") {
		var err error
		if a.url, err = a.home.api(); err != nil {
			return err
		}
	}
	c, err := client.New(a.url)
	if err != nil {
		return misuse("--api: %w", err)
	}
	defer c.Close()
	ctx, cancel := context.WithTimeout(ctx, a.timeout)
	defer cancel()
	switch err := request(ctx, c); {
	case errors.Is(err, syscall.ECONNREFUSED) && classify(err).code == codeUnreachable: // and nothing was sent
		return noNodeAt(a.url)
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("no answer from %s in %s (%w): check that a quorum of validators is up, or raise --timeout", a.url, a.timeout, err)
	default:
		return err
	}
}
