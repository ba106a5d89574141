package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/inspect"
)

// The Makefile sets these, since Go records nothing in a linked git worktree.
var release, revision string

// The versions in the names of the libp2p protocols, and in the HTTP routes.
const (
	p2pFormat = 1
	apiFormat = 1
)

type version struct {
	Version  string  `json:"version"`
	Revision string  `json:"revision,omitempty"`
	Go       string  `json:"go"`
	Platform string  `json:"platform"`
	Formats  formats `json:"formats"`
}

type formats struct {
	Genesis int `json:"genesis"`
	Data    int `json:"data"`
	P2P     int `json:"p2p"`
	API     int `json:"api"`
}

func buildVersion() version {
	v := version{
		Version: release, Revision: revision, Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
		Formats: formats{Genesis: genesis.Format, Data: inspect.DataFormat, P2P: p2pFormat, API: apiFormat},
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		// Go derives this from the tag or the commit, and marks a dirty tree.
		v.Version = cmp.Or(v.Version, info.Main.Version)
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				v.Revision = setting.Value
			}
		}
	}
	v.Version = cmp.Or(v.Version, "(devel)")
	return v
}

func (v version) rows() []row {
	rows := []row{{"mysticeti " + v.Version + " " + v.Go + " " + v.Platform}}
	if v.Revision != "" {
		rows = append(rows, row{"revision " + v.Revision})
	}
	f := v.Formats
	return append(rows, row{fmt.Sprintf("formats: genesis %d, data %d, p2p %d, api %d", f.Genesis, f.Data, f.P2P, f.API)})
}

func newVersion() *cobra.Command {
	var out output
	cmd := &cobra.Command{
		Use: "version", Short: "Print the version of this binary, and of its formats", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			v := buildVersion()
			return out.print(cmd, v, v.rows()...)
		},
	}
	out.register(cmd)
	return cmd
}
