package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

func newDAG() *cobra.Command {
	return group("dag", "Decide or draw a DAG that is written as text", newDAGDecide(), newDAGDraw())
}

func newDAGDecide() *cobra.Command {
	var out output
	cmd := &cobra.Command{
		Use: "decide FILE", Short: "Run the decision rule on a text DAG, and explain each slot",
		Example: "  mysticeti dag decide consensus/testdata/paper-example.dag",
		RunE: func(cmd *cobra.Command, args []string) error {
			dag, err := readDAG(cmd, args)
			if err != nil {
				return err
			}
			if out.json {
				return out.print(cmd, dag.Decide())
			}
			_, err = io.WriteString(cmd.OutOrStdout(), dag.Decide().Explain())
			return err
		},
	}
	out.register(cmd)
	return cmd
}

func newDAGDraw() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use: "draw FILE", Short: "Draw a text DAG as SVG, coloured by decision",
		Example: "  mysticeti dag draw consensus/testdata/paper-example.dag -o example.svg",
		RunE: func(cmd *cobra.Command, args []string) error {
			dag, err := readDAG(cmd, args)
			if err != nil {
				return err
			}
			svg, err := dag.Draw()
			switch {
			case err != nil:
				return fmt.Errorf("%s: %w", args[0], err)
			case path == "-":
				_, err = cmd.OutOrStdout().Write(svg)
				return err
			case sameFile(path, args[0]):
				return fmt.Errorf("the picture would replace the DAG in %s: give -o another file", path)
			}
			return os.WriteFile(path, svg, 0o644)
		},
	}
	cmd.Flags().StringVarP(&path, "out", "o", "-", "write to a `file`, or to standard output if -")
	return cmd
}

func readDAG(cmd *cobra.Command, args []string) (*dagtext.DAG, error) {
	if len(args) != 1 {
		return nil, misuse("give one FILE that holds a text DAG: see \"%s --help\"", cmd.CommandPath())
	}
	text, err := textfile.Read(args[0], dagtext.MaxBytes)
	if err != nil {
		return nil, err
	}
	dag, err := dagtext.Parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", args[0], err)
	}
	return dag, nil
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}
