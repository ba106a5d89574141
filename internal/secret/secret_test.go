package secret

import (
	"fmt"
	"strings"
	"testing"
)

var key = strings.Repeat("0123abcd", 8)

func TestWhatWasTypedIsHiddenHoweverItIsQuoted(t *testing.T) {
	for _, typed := range []string{
		"http://me:hush@host", "me:hush@host:1", "https://hush@host", "http://me:Hush Hush@host", `http://me:a"hush@host`, "http:/me:hush@host",
		"http://me:a@hush/b#@host", "http://me:" + strings.Repeat("hush", 30) + "@host", "api.listen=http://me:hush,hush@host",
		key, "0x" + strings.ToUpper(key), `{"seed": "` + key + `"}`, "AAAAhush" + strings.Repeat("A", 78) + "==",
	} {
		var f Filter
		f.Typed(typed)
		for _, message := range []string{typed, fmt.Sprintf("bad %q", typed), fmt.Sprintf("%.40q is bad", typed), strings.ToLower(typed) + ": bad"} {
			if hidden := strings.ToLower(f.Hide(message)); strings.Contains(hidden, "hush") || strings.Contains(hidden, key[:8]) {
				t.Errorf("%s became %s", message, hidden)
			}
		}
	}
}

func TestOrdinaryMessagesStayAsTheyAre(t *testing.T) {
	var f Filter
	for _, typed := range []string{"me@host", "http://node:pw@host", "/volumes/" + key, "/ip4/127.0.0.1/tcp/1/p2p/12D3KooW" + strings.Repeat("x", 44) + "=2"} {
		f.Typed(typed)
	}
	for _, message := range []string{
		"hosts:3: me@host: no node listens at http://127.0.0.1:1", `transaction ` + key + ` failed: see "wallet receipts"`, "write DIGEST@INDEX", "open /volumes/" + key,
	} {
		if got := f.Hide(message); got != message {
			t.Errorf("%s became %s", message, got)
		}
	}
}
