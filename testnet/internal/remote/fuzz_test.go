package remote

import (
	"strings"
	"testing"
)

// No host that is taken can pass for an option of ssh, or for a shell's syntax.
func FuzzHostsFile(f *testing.F) {
	f.Add("# fleet\r\na\r\n\tme@b.example  192.0.2.1 # two\na 9000\nme@::1 ::1 9002")
	f.Add("me@-v")
	f.Fuzz(func(t *testing.T, text string) {
		hosts, err := readHosts(hostsFile(t, text))
		if err != nil {
			return
		}
		for _, h := range hosts {
			if h.destination[0] == '-' || strings.Contains(h.destination, "@-") || h.port < 1 || h.port >= 65535 ||
				strings.ContainsAny(h.destination+h.address, " \t\n\"'`$;|&<>(){}*?!%/\\") {
				t.Fatalf("%q gave %#v", text, h)
			}
		}
	})
}
