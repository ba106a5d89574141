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
	var noSend bool
	cmd := &cobra.Command{
		Use: "submit TEXT | --file FILE", Short: "Submit data, and wait for the commit that holds it",
		Example: "  mysticeti submit hello\n  date | mysticeti submit --file -",
		RunE: func(cmd *cobra.Command, args []string) error {
			data, err := submission(cmd, args, file)
			if err != nil {
				return err
			}
			var receipt client.Receipt
			var unknown error // kept from api.call, which would blame the connection
			err = api.call(cmd.Context(), func(ctx context.Context, c *client.Client) error {
				before, err := c.Status(ctx)
				if err != nil {
					return err
				}
				if noSend {
					before.CommitIndex = 0
				} else {
					receipt, err = c.SubmitAndWait(ctx, data)
					if !mayBeAccepted(err) {
						return err
					}
				}
				receipt, unknown = c.AwaitCommit(ctx, client.Digest(data), before.CommitIndex)
				return nil
			})
			if unknown != nil {
				return failure{code: codeUnknown, digest: client.Digest(data), error: fmt.Errorf(
					"%w: check that a quorum of validators is up, and wait on with --no-send, since data that is sent again is ordered twice", unknown)}
			}
			if err != nil {
				return err
			}
			return out.print(cmd, receipt, row{fmt.Sprintf("transaction %s is in commit %d", receipt.Digest, receipt.CommitIndex)})
		},
	}
	cmd.Flags().StringVar(&file, "file", "", "submit the bytes of a `file`, or of standard input if -")
	cmd.Flags().BoolVar(&noSend, "no-send", false, "send nothing, and wait for the commit of data that was submitted before")
	api.register(cmd)
	out.register(cmd)
	return cmd
}

// mayBeAccepted reports whether a submission that failed may still commit. A node
// names the digest in every error that follows its acceptance.
func mayBeAccepted(err error) bool {
	if refusal, ok := errors.AsType[*client.Error](err); ok && !refusal.Foreign {
		return refusal.Digest != block.Digest{}
	}
	return errors.Is(err, client.ErrUnknown)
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
