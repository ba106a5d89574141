package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/process"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// results is standard output. It knows what a command has printed as JSON, so
// that a failure does not become a second value.
type results struct {
	io.Writer
	// held is a result that waits for the command's end, and for its failure if any.
	held []byte
	// complete is set once the command's one value is written.
	complete bool
}

// failureJSON is a failure under --json.
type failureJSON struct {
	Error  string       `json:"error"`
	Code   code         `json:"code"`
	Digest block.Digest `json:"digest,omitzero"`
}

// runCommand runs a command line, reports its failure, and returns the exit status.
func runCommand(ctx context.Context, root *cobra.Command, args []string) int {
	out, started := &results{Writer: root.OutOrStdout()}, false
	root.SetOut(out)
	root.SetArgs(args)
	prepare := root.PersistentPreRunE
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		started = true
		return prepare(cmd, args)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = out.flush()
	}
	if err == nil {
		return 0
	}
	f := classify(err)
	// A payment that nobody has heard of is worth a line, even when the reader has gone.
	if errors.Is(err, process.ErrNoReader) && f.code != codeUnreported {
		return statusNoReader
	}
	asJSON, _ := cmd.Flags().GetBool("json") // false for a command without the flag
	if !started {
		f.code, asJSON = codeUsage, asksForJSON(args)
	}
	f = forSupervisor(cmd, f)
	if ctx.Err() != nil && f.code == codeInterrupted {
		f.error = errors.New("interrupted")
	}
	message := oneLine(secrets().Hide(f.Error()))
	fmt.Fprintln(root.ErrOrStderr(), "mysticeti:", message)
	if asJSON {
		out.fail(failureJSON{message, f.code, f.digest}, root.ErrOrStderr())
	}
	return f.status
}

// asksForJSON is for a command line that could not be parsed.
func asksForJSON(args []string) (asks bool) {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	for _, arg := range args {
		if name, value, _ := strings.Cut(arg, "="); name == "--json" {
			on, err := strconv.ParseBool(cmp.Or(value, "true"))
			asks = on || err != nil
		}
	}
	return asks
}

func (r *results) flush() error {
	if r.held == nil {
		return nil
	}
	_, err := fmt.Fprintf(r, "%s\n", r.held)
	r.held, r.complete = nil, true
	return err
}

// fail adds a failure's fields to the held result, or else prints them alone. If
// the one value is out already, or is a list, they go to the other stream. A
// failure to write is ignored, since the exit status is all that is left then.
func (r *results) fail(f failureJSON, other io.Writer) {
	line, _ := json.Marshal(f) // It has only text.
	var fields map[string]json.RawMessage
	if json.Unmarshal(r.held, &fields) == nil && json.Unmarshal(line, &fields) == nil {
		r.held, _ = json.Marshal(fields) // They were JSON a moment ago.
		_ = r.flush()
		return
	}
	_ = r.flush()
	if !r.complete {
		other = r
	}
	fmt.Fprintf(other, "%s\n", line)
}
