package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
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

func (f *homeFlag) check() error {
	if f.dir == "" {
		return misuse("give --home, the node's directory")
	}
	return nil
}

func (f *homeFlag) open(read func(dir string) (*home.Home, error)) (*home.Home, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	return read(f.dir)
}

// expandHomes does for the flags that name keys what a shell does not do after
// "=" or within quotes. Otherwise a key would land in a directory named "~".
func expandHomes(cmd *cobra.Command, _ []string) error {
	for _, name := range []string{"home", "wallet"} {
		flag := cmd.Flags().Lookup(name)
		if flag == nil || !strings.HasPrefix(flag.Value.String()+"/", "~/") {
			continue
		}
		user, err := os.UserHomeDir()
		if err != nil {
			return misuse("--%s starts with ~, but %w: give the whole path", name, err)
		}
		if err := flag.Value.Set(filepath.Join(user, flag.Value.String()[1:])); err != nil {
			return err
		}
	}
	return nil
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
			return c, misuse("--set %.80q has no value: write KEY=VALUE, such as log.level=debug", pair)
		}
		if err := c.Set(strings.TrimSpace(key), value); err != nil {
			return c, misuse("--set: %w", err)
		}
	}
	for _, named := range []struct{ flag, key, value string }{
		{"listen", "p2p.listen", strings.Join(f.listen, ",")},
		{"announce", "p2p.announce", strings.Join(f.announce, ",")},
		{"api", "api.listen", f.api},
		{"archive", "storage.archive", fmt.Sprint(f.archive)},
	} {
		if !f.cmd.Flags().Changed(named.flag) {
			continue
		}
		if err := c.Set(named.key, named.value); err != nil {
			return c, misuse("--%s: %w", named.flag, err)
		}
	}
	return c, c.Validate()
}

// effective returns what a node runs with: flags over the environment over the file.
func (f *settingFlags) effective(c home.Config) (home.Config, error) {
	if err := c.SetFromEnv(os.Environ()); err != nil {
		return c, err
	}
	return f.apply(c)
}
