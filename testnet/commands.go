package testnet

import "github.com/spf13/cobra"

// Commands returns the commands testnet, bench, sim and remote.
func Commands(ui Console) []*cobra.Command {
	commands := []*cobra.Command{newTestnet(ui), newBench(ui), newSim(ui), newRemote(ui)}
	for _, cmd := range commands {
		completeValues(cmd)
	}
	return commands
}

// Console is how the program prints. It is called from one goroutine at a time,
// and must keep the text that it is given from steering the terminal.
type Console interface {
	// OfferJSON gives a command the flag --json.
	OfferJSON(cmd *cobra.Command)
	// Print writes the result as JSON if that flag is set, or else the rows as a table.
	Print(cmd *cobra.Command, result any, rows ...[]any) error
	// Progress shows a line on standard error in place of the last. An empty one erases it.
	Progress(line string)
	// Note writes a line that stays on standard error.
	Note(line string)
}

// row is a line of a table, with a value for each column.
type row = []any
