package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/doctor"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// diagnosis is what doctor prints.
type diagnosis struct {
	OK     bool           `json:"ok"`
	Checks []doctor.Check `json:"checks"`
}

func newDoctor() *cobra.Command {
	var dir homeFlag
	var flags settingFlags
	var timeout time.Duration
	var out output
	cmd := &cobra.Command{
		Use: "doctor", Short: "Check a home, its ports, disk, clock and peers, and change nothing", Args: noArgs,
		Long: "Doctor works while the node is stopped, and while it runs. Give it the flags and variables that the node gets.",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if timeout <= 0 {
				return misuse("--timeout is %s, and must be above zero", timeout)
			}
			var checks []doctor.Check
			if _, err := dir.open(home.Read); errors.Is(err, home.ErrNoHome) || dir.dir == "" {
				checks = []doctor.Check{{Name: "home", Status: doctor.Fail, Message: err.Error()}}
			} else {
				checks = doctor.Examine(cmd.Context(), doctor.Options{Dir: dir.dir, Override: flags.effective, Timeout: timeout, Now: time.Now})
			}
			return cmp.Or(cmd.Context().Err(), printDiagnosis(cmd, &out, checks))
		},
	}
	dir.register(cmd)
	flags.register(cmd)
	cmd.Flags().DurationVar(&timeout, "timeout", 5*time.Second, "how long each step waits for the node or its peers")
	out.register(cmd)
	return cmd
}

func printDiagnosis(cmd *cobra.Command, out *output, checks []doctor.Check) error {
	var rows []row
	var failed []string
	filter := secrets()
	for i := range checks {
		c := &checks[i]
		c.Message = filter.Hide(c.Message)
		rows = append(rows, row{c.Status, c.Name, c.Message})
		if c.Status == doctor.Fail {
			failed = append(failed, c.Name)
		}
	}
	if err := out.printLast(cmd, diagnosis{len(failed) == 0, checks}, rows...); err != nil || len(failed) == 0 {
		return err
	}
	return coded(codeCheckFailed, fmt.Errorf("these checks failed, and each names its remedy: %s", strings.Join(slices.Compact(failed), ", ")))
}
