package main

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/inspect"
)

// shownEpochs is how many of the latest epochs the table lists.
const shownEpochs = 10

func newInspect() *cobra.Command {
	var dir homeFlag
	var out output
	var rounds string
	var epoch uint64
	cmd := &cobra.Command{
		Use: "inspect", Short: "Verify a stopped node's data, or export rounds as a text DAG",
		Example: "  mysticeti inspect --home .testnet/node0\n  mysticeti inspect --home .testnet/node0 --rounds 20-40 > rounds.dag",
		RunE: func(cmd *cobra.Command, _ []string) error {
			export, named := cmd.Flags().Changed("rounds"), cmd.Flags().Changed("epoch")
			switch {
			case export && out.json:
				return errors.New(`--rounds prints a text DAG: drop --json, and give that to "mysticeti dag decide --json"`)
			case named && !export:
				return misuse("--epoch says which rounds to export: add --rounds FROM-TO")
			}
			h, err := dir.open(home.Load)
			if err != nil {
				return err
			}
			if !export {
				return verifyData(cmd, h, out)
			}
			span, err := parseRounds(rounds)
			if err != nil {
				return err
			}
			if named {
				span.Epoch = (*block.Epoch)(&epoch)
			}
			text, err := inspect.Export(cmd.Context(), h, span)
			if err == nil {
				_, err = io.WriteString(cmd.OutOrStdout(), text)
			}
			return err
		},
	}
	dir.register(cmd)
	out.register(cmd)
	cmd.Flags().StringVar(&rounds, "rounds", "", "print the rounds `FROM-TO` as a text DAG, and verify no more than that needs")
	cmd.Flags().Uint64Var(&epoch, "epoch", 0, "the epoch of --rounds, by `number` (default the current one)")
	return cmd
}

func parseRounds(text string) (inspect.Range, error) {
	first, last, _ := strings.Cut(text, "-")
	from, errFrom := strconv.ParseUint(strings.TrimSpace(first), 10, 64)
	to, errTo := strconv.ParseUint(strings.TrimSpace(last), 10, 64)
	if errFrom != nil || errTo != nil {
		return inspect.Range{}, misuse("--rounds %.40q is not a range: write it as in 20-40", text)
	}
	return inspect.Range{From: block.Round(from), To: block.Round(to)}, nil
}

func verifyData(cmd *cobra.Command, h *home.Home, out output) error {
	report, err := inspect.Verify(cmd.Context(), h)
	if err != nil {
		return err
	}
	if err := out.printLast(cmd, report, reportRows(report)...); err != nil || len(report.Damage) == 0 {
		return err
	}
	err = fmt.Errorf("%s is damaged (%s): check the disk, then move the directory away and start the node, to sync from peers", h.DataDir(), report.Damage[0])
	return coded(codeCheckFailed, err)
}

func reportRows(r *inspect.Report) []row {
	rows := []row{{"network", r.Network}, {"format", r.Format}}
	if len(r.Epochs) > 0 {
		commits := fmt.Sprintf("%d to %d, certified to %d", r.EarliestIndex, r.CommitIndex, r.CertifiedIndex)
		if r.CommitIndex < r.EarliestIndex {
			commits = fmt.Sprintf("none stored, the next is %d", r.EarliestIndex)
		}
		rows = append(rows, row{"commits", commits}, row{"objects", fmt.Sprint(r.Objects, " checked")})
	}
	hidden := max(len(r.Epochs)-shownEpochs, 0)
	if hidden > 0 {
		rows = append(rows, row{"epochs", fmt.Sprintf("%d to %d are checked too; --json lists them", r.Epochs[0].Epoch, r.Epochs[hidden-1].Epoch)})
	}
	for _, e := range r.Epochs[hidden:] {
		counts := fmt.Sprintf("rounds %d, blocks %d, transactions %d, commits %d, certificates %d", e.LastRound, e.Blocks, e.Transactions, e.Commits, e.Certificates)
		if e.SignedRound > 0 {
			counts += fmt.Sprint(", signed to round ", e.SignedRound)
		}
		rows = append(rows, row{fmt.Sprint("epoch ", e.Epoch), counts})
	}
	for _, place := range r.Damage {
		rows = append(rows, row{"damage", place})
	}
	if len(r.Damage) == 0 {
		rows = append(rows, row{"damage", "none"})
	}
	return rows
}
