package main

import (
	"fmt"
	"os"
	"strconv"
	"syscall"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

// One node is paused, so that it can do nothing to end itself. The other is no
// child of the test binary, as a node that "mysticeti remote" starts is not.
func TestNodesEndWithAKilledTestBinary(t *testing.T) {
	const victimPort = "MYSTICETI_TEST_VICTIM_PORT"
	if port, err := strconv.Atoi(os.Getenv(victimPort)); err == nil {
		homes := initHomes(t, t.TempDir(), testLayout{Validators: 2, BasePort: port})
		child := startBackground(t, homes[0].Dir, program, "run", "--home", homes[0].Dir)
		detached := startBackground(t, homes[1].Dir, "setsid", "--fork", "--wait", program, "run", "--home", homes[1].Dir)
		child.waitForOutput(t, homes[0].ID().String())
		detached.waitForOutput(t, homes[1].ID().String())
		check(t, child.cmd.Process.Signal(syscall.SIGSTOP))
		fmt.Println("both run")
		<-bounded(t).Done()
		return
	}
	dir, layout := t.TempDir(), freeLayout(t, 2)
	victim := startBackground(t, dir, "env", asProgram+"=", "TMPDIR="+dir, fmt.Sprint(victimPort, "=", layout.BasePort), program, "-test.run=^"+t.Name()+"$")
	victim.waitForOutput(t, "both run")
	if layout.CheckPorts() == nil {
		t.Fatal("the nodes hold no port")
	}
	_ = victim.signal(os.Kill)
	waittest.Success(t, "the nodes' ports to be free", layout.CheckPorts)
}
