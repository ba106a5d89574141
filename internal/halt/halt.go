// Package halt names the faults that starting a node again cannot cure. The
// place that finds one marks its error, and the program exits with the fault's
// status, which tells a supervisor to leave the node down until a person has come.
package halt

import (
	"errors"
	"io/fs"
	"syscall"
)

// Fault is a kind of fault. Its value is its exit status, after sysexits.h.
type Fault int

// The faults. docs/mysticeti.service must list each.
const (
	Damaged     Fault = 65 // the data is not what was written
	Vanished    Fault = 66 // the data is gone, and no peer could stop a new history
	NewerFormat Fault = 69 // a later version wrote the data
	Fork        Fault = 76 // two histories are certified
	Forbidden   Fault = 77 // this user may not use a file or a port
	Settings    Fault = 78 // a flag, a variable or a file of the home is wrong
)

// All lists the faults.
var All = []Fault{Damaged, Vanished, NewerFormat, Fork, Forbidden, Settings}

// Error is an error that knows its fault.
type Error interface {
	error
	Fault() Fault
}

type marked struct {
	error
	fault Fault
}

func (m marked) Fault() Fault  { return m.fault }
func (m marked) Unwrap() error { return m.error }

// Mark returns an error with the same text, for which [Of] finds the fault.
func (f Fault) Mark(err error) error {
	if err == nil {
		return nil
	}
	return marked{err, f}
}

// InSettings marks an error from reading what the operator gave. It leaves alone
// a failure of the system, such as an I/O error, which may pass.
func InSettings(err error) error {
	errno, system := errors.AsType[syscall.Errno](err)
	if system && errno != syscall.ENOENT && errno != syscall.ENOTDIR && errno != syscall.EISDIR {
		return err
	}
	return Settings.Mark(err)
}

// Of returns the fault behind an error, unless another start may succeed.
func Of(err error) (Fault, bool) {
	if known, ok := errors.AsType[Error](err); ok {
		return known.Fault(), true
	}
	return Forbidden, errors.Is(err, fs.ErrPermission)
}
