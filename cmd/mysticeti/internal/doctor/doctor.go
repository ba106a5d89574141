package doctor

import (
	"context"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// Status is how a check came out.
type Status string

// Only Fail means that something must change.
const (
	OK   Status = "ok"
	Warn Status = "warn"
	Fail Status = "fail"
	// Skip is for a check that had nothing to go by.
	Skip Status = "skip"
)

// Check is one finding. Unless all is well, the message ends in the remedy.
type Check struct {
	Name    string `json:"name"`
	Status  Status `json:"status"`
	Message string `json:"message"`
}

// Options say what to examine.
type Options struct {
	Dir string
	// Override turns the file's settings into those with which the node runs.
	Override func(home.Config) (home.Config, error)
	// Timeout is how long each peer, and the node, has to answer.
	Timeout time.Duration
	// Now is the clock under examination.
	Now func() time.Time
}

// exam collects the checks, and what the later ones need from the earlier.
type exam struct {
	Options
	checks []Check

	home      home.Home
	addresses home.Addresses
	running   bool
	// status is set if the home's own node has answered.
	status *client.Status
	// reachable holds the peers that are known to be of this network.
	reachable []string
	// members is the latest committee known, which is that of epoch.
	members []block.Member
	epoch   block.Epoch
	// fresh is set once a commit is seen that has just been made, and later if
	// commits were watched for some time after that.
	fresh, later *sighting
}

// Examine runs every check that the home's state allows.
func Examine(ctx context.Context, opts Options) []Check {
	e := &exam{Options: opts}
	if !e.checkFiles() {
		return e.checks
	}
	e.checkData()
	e.checkDisk()
	e.checkNode(ctx)
	e.checkPorts(ctx)
	e.checkPeers(ctx)
	e.watchCommits(ctx)
	e.checkSeat()
	e.checkClock()
	return e.checks
}

func (e *exam) report(name string, status Status, format string, args ...any) {
	e.checks = append(e.checks, Check{name, status, fmt.Sprintf(format, args...)})
}

// passes reports an error, which must hold its remedy, as a failure.
func (e *exam) passes(name string, err error) bool {
	if err != nil {
		e.report(name, Fail, "%v", err)
	}
	return err == nil
}
