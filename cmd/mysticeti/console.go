package main

import "github.com/spf13/cobra"

// console lends [output] and [progress] to the commands of package testnet.
type console struct{ live *progress }

func (console) OfferJSON(cmd *cobra.Command) { new(output).register(cmd) }

func (console) Print(cmd *cobra.Command, result any, rows ...row) error {
	json, _ := cmd.Flags().GetBool("json") // false for a command without the flag
	return (&output{json: json}).printLast(cmd, result, rows...)
}

func (c console) Progress(line string) {
	if line == "" {
		c.live.close()
	} else {
		c.live.update(oneLine(line))
	}
}

func (c console) Note(line string) { c.live.note(line) }
