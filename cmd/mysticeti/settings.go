package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/multiformats/go-multiaddr"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// homeFlag names a node's directory.
type homeFlag struct{ dir string }

func (f *homeFlag) register(cmd *cobra.Command) {
	fallback := os.Getenv("MYSTICETI_HOME")
	if user, err := os.UserHomeDir(); fallback == "" && err == nil {
		fallback = filepath.Join(user, ".mysticeti")
	}
	cmd.Flags().StringVar(&f.dir, "home", fallback, "the node's `directory`, with its key, settings and data; also MYSTICETI_HOME")
}

func (f *homeFlag) open(read func(dir string) (*home.Home, error)) (*home.Home, error) {
	if f.dir == "" {
		return nil, errors.New("give --home, the node's directory")
	}
	return read(f.dir)
}

// settingFlags override config.toml.
type settingFlags struct {
	cmd                   *cobra.Command
	listen, announce, set []string
	api                   string
	archive               bool
}

func (f *settingFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	flags := cmd.Flags()
	flags.StringArrayVar(&f.listen, "listen", nil, "`multiaddr` on which to accept peers, such as /ip4/0.0.0.0/tcp/26700; may be repeated")
	flags.StringArrayVar(&f.announce, "announce", nil, "`multiaddr` at which others reach this node, if NAT or a container hides it; may be repeated")
	flags.StringVar(&f.api, "api", "", "`HOST:PORT` on which to serve the HTTP API")
	flags.BoolVar(&f.archive, "archive", false, "keep all history")
	flags.StringArrayVar(&f.set, "set", nil, "`KEY=VALUE` for any key of config.toml, such as log.level=debug; may be repeated")
}

// apply returns the settings with the flags on top.
func (f *settingFlags) apply(c home.Config) (home.Config, error) {
	for _, pair := range f.set {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return c, fmt.Errorf("--set %.80q has no value: write KEY=VALUE, such as log.level=debug", pair)
		}
		if err := c.Set(strings.TrimSpace(key), value); err != nil {
			return c, fmt.Errorf("--set: %w", err)
		}
	}
	for _, named := range []struct{ flag, key, value string }{
		{"listen", "p2p.listen", strings.Join(f.listen, ",")},
		{"announce", "p2p.announce", strings.Join(f.announce, ",")},
		{"api", "api.listen", strings.TrimPrefix(f.api, "http://")},
		{"archive", "storage.archive", fmt.Sprint(f.archive)},
	} {
		if !f.cmd.Flags().Changed(named.flag) {
			continue
		}
		if err := c.Set(named.key, named.value); err != nil {
			return c, fmt.Errorf("--%s: %w", named.flag, err)
		}
	}
	if err := c.Validate(); err != nil {
		return c, err
	}
	return c, checkAddresses(c.P2P)
}

// effective returns what a node runs with: flags over the environment over the file.
func (f *settingFlags) effective(c home.Config) (home.Config, error) {
	if err := c.SetFromEnv(os.Environ()); err != nil {
		return c, err
	}
	return f.apply(c)
}

// checkAddresses refuses what would stop the node, before it is written to a home.
func checkAddresses(c home.P2P) error {
	if _, err := parseLocations("p2p.listen", c.Listen); err != nil {
		return err
	}
	announced, err := parseLocations("p2p.announce", c.Announce)
	if err != nil {
		return err
	}
	for _, address := range announced {
		if !dialable(address) {
			return fmt.Errorf("p2p.announce: %s cannot be dialled: give the address and port at which others reach this machine", address)
		}
	}
	for _, text := range c.Bootstrap {
		if _, err := p2p.ParseAddress(text); err != nil {
			return fmt.Errorf("p2p.bootstrap: %w", err)
		}
	}
	return nil
}

// parseLocations reads multiaddrs that are a host and a port, with no peer ID.
func parseLocations(key string, texts []string) ([]multiaddr.Multiaddr, error) {
	var addresses []multiaddr.Multiaddr
	for _, text := range texts {
		a, err := multiaddr.NewMultiaddr(strings.TrimSpace(text))
		tcp := len(a) == 2 && a[1].Code() == multiaddr.P_TCP
		quic := len(a) == 3 && a[1].Code() == multiaddr.P_UDP && a[2].Code() == multiaddr.P_QUIC_V1
		if err != nil || !tcp && !quic {
			return nil, fmt.Errorf("%s: %.200q is not a multiaddr of a host and a port: write it as /ip4/ADDRESS/tcp/PORT or /dns4/NAME/tcp/PORT", key, text)
		}
		addresses = append(addresses, a)
	}
	return addresses, nil
}
