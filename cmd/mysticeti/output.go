package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"
)

// output prints a command's result, for people or, with --json, for scripts.
type output struct{ json bool }

func (o *output) register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.json, "json", false, "print JSON, and nothing else, on standard output")
}

// print writes the result as JSON, or else the rows as a table.
func (o *output) print(cmd *cobra.Command, result any, rows ...row) error {
	if out, ok := cmd.OutOrStdout().(*results); ok {
		out.complete = true
	}
	return o.printNext(cmd, result, rows...)
}

// printLast is for a result after which the command can still fail. As JSON it
// is written at the command's end, in one value with the failure.
func (o *output) printLast(cmd *cobra.Command, result any, rows ...row) (err error) {
	out, ok := cmd.OutOrStdout().(*results)
	if !ok || !o.json {
		return o.print(cmd, result, rows...)
	}
	if err := out.flush(); err != nil {
		return err
	}
	out.held, err = json.Marshal(result)
	return err
}

// printNext is for one of many results, which a failure may follow.
func (o *output) printNext(cmd *cobra.Command, result any, rows ...row) error {
	if o.json {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
	}
	return printTable(cmd.OutOrStdout(), rows)
}

// row is a line of a table, with a value for each column.
type row = []any

func printTable(w io.Writer, rows []row) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, r := range rows {
		cells := make([]string, len(r))
		for i, value := range r {
			cells[i] = oneLine(fmt.Sprint(value))
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

// oneLine keeps text from a file or a server from breaking lines or steering
// the terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, strings.TrimSpace(text))
}
