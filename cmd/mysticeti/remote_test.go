package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestRemoteRunPrintsAReport(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the fake host is this machine, and hosts must run Linux")
	}
	dir := t.TempDir()
	ssh := "#!/bin/sh\nwhile [ \"$1\" != -- ]; do shift; done\nexec sh -c \"$3\"\n"
	check(t, os.WriteFile(filepath.Join(dir, "ssh"), []byte(ssh), 0o700))
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	hosts := filepath.Join(dir, "hosts")
	check(t, os.WriteFile(hosts, fmt.Appendf(nil, "here 127.0.0.1 %d\n", freeLayout(t, 1).BasePort), 0o600))

	report := succeed(t, "", "remote", "run", "--hosts", hosts, "--rate", "50", "--duration", "500ms", "--warmup", "0s")
	for _, want := range []string{"committed_tps", "(all)", " 25 ", "the highest of any host's"} {
		if !strings.Contains(report, want) {
			t.Errorf("no %q in:\n%s", want, report)
		}
	}
	fail(t, "under a third", "remote", "run", "--hosts", hosts, "--crashed", "1")
	fail(t, "epoch_duration_ms", "remote", "run", "--hosts", hosts, "--epoch-duration", "1ms")
	fail(t, "give --hosts", "remote", "status")
	fail(t, "--validators is for a network that bench starts", "bench", "--api", "", "--validators", "4")
}
