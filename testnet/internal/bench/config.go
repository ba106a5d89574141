package bench

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// minSize is the size of the smallest transaction: its stamp.
	minSize = stampBytes

	// maxTxs keeps the record of a run within 256 MiB.
	maxTxs       = 1 << 30
	defaultDrain = 10 * time.Second
)

// Workload is what a run sends.
type Workload string

const (
	// Data is opaque data, which counts once it is in a commit. It is the default.
	Data Workload = "data"
	// Transfer is signed transfers of whole coins, which count once they are
	// final. The network needs a faucet.
	Transfer Workload = "transfer"
)

// Config describes a run.
type Config struct {
	Workload Workload
	// APIs are the addresses of the nodes, which share the load evenly.
	APIs []string
	// Rate is transactions a second, over all nodes.
	Rate int
	// Size is the bytes of each transaction of data.
	Size int
	// Duration is the measured window. It follows Warmup, under the same load.
	Duration, Warmup time.Duration
	// Drain bounds the wait for commits after the load. 0 means 10 s.
	Drain time.Duration
	// Progress, if not nil, gets a line every second.
	Progress io.Writer
	// Started, if not nil, is called when the preparations end and the warm-up begins.
	Started func()
}

// Validate checks all but the APIs, so it can be called before nodes are started.
func (c Config) Validate() error {
	switch {
	case c.Workload != "" && c.Workload != Data && c.Workload != Transfer:
		return fmt.Errorf("unknown workload %q: use %s or %s", c.Workload, Data, Transfer)
	case c.Rate < 1:
		return fmt.Errorf("the rate is %d: give at least 1 transaction a second", c.Rate)
	case c.Size < minSize || c.Size > block.MaxTxBytes:
		return fmt.Errorf("the size is %d: give %d to %d bytes", c.Size, minSize, block.MaxTxBytes)
	case c.Duration <= 0:
		return fmt.Errorf("the duration is %s: give a positive one, such as 30s", c.Duration)
	case c.Warmup < 0 || c.Drain < 0:
		return errors.New("the warm-up or the drain is negative: give 0 or more")
	case float64(c.Rate)*(c.Warmup.Seconds()+c.Duration.Seconds()) > maxTxs:
		return fmt.Errorf("the run would send more than %d transactions: lower the rate or the duration", maxTxs)
	}
	return nil
}
