package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func newSubmit() *cobra.Command {
	var api apiFlags
	var out output
	var file string
	cmd := &cobra.Command{
		Use: "submit TEXT | --file FILE", Short: "Submit data, and wait for the commit that holds it",
		Example: "  mysticeti submit hello\n  date | mysticeti submit --file -",
		RunE: func(cmd *cobra.Command, args []string) error {
			data, err := submission(cmd, args, file)
			if err != nil {
				return err
			}
			return api.call(cmd.Context(), func(ctx context.Context, c *client.Client) error {
				receipt, err := c.SubmitAndWait(ctx, data)
				if errors.Is(err, context.DeadlineExceeded) {
					return fmt.Errorf("the transaction may still commit: %w", context.DeadlineExceeded)
				} else if err != nil {
					return err
				}
				return out.print(cmd, receipt, row{fmt.Sprintf("transaction %s is in commit %d", receipt.Digest, receipt.CommitIndex)})
			})
		},
	}
	cmd.Flags().StringVar(&file, "file", "", "submit the bytes of a `file`, or of standard input if -")
	api.register(cmd)
	out.register(cmd)
	return cmd
}

// submission returns the bytes to submit, exactly as they were given.
func submission(cmd *cobra.Command, args []string, file string) (data []byte, err error) {
	switch {
	case file == "" && len(args) == 1 && args[0] == "-":
		data, err = readData(cmd, "-")
	case file == "" && len(args) == 1:
		data = []byte(args[0])
	case file != "" && len(args) == 0:
		data, err = readData(cmd, file)
	default:
		return nil, errors.New("give either one TEXT, in quotes if it has spaces, or --file")
	}
	switch {
	case err != nil:
		return nil, err
	case len(data) == 0:
		return nil, errors.New("the transaction is empty: give at least one byte")
	case len(data) > block.MaxTxBytes:
		return nil, fmt.Errorf("the transaction is larger than the limit of %d bytes: split it", block.MaxTxBytes)
	}
	return data, nil
}

// readData reads one byte past the limit at most. It gives up on Ctrl-C, and
// leaves the blocked read to the end of the process.
func readData(cmd *cobra.Command, file string) ([]byte, error) {
	var data []byte
	done := make(chan error, 1)
	go func() {
		source := cmd.InOrStdin()
		if file != "-" {
			f, err := os.Open(file)
			if err != nil {
				done <- err
				return
			}
			defer f.Close()
			source = f
		}
		var err error
		data, err = io.ReadAll(io.LimitReader(source, block.MaxTxBytes+1))
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-cmd.Context().Done():
		return nil, cmd.Context().Err()
	}
}
