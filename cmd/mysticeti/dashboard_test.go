//go:build e2e

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// startRoundRobin starts validators that keep their slots when they are down.
func startRoundRobin(t *testing.T) *cluster {
	homes := initHomes(t, t.TempDir(), freeLayout(t, 4))
	for _, h := range homes {
		h.Genesis.Protocol.ReputationRounds = 0
		check(t, os.WriteFile(filepath.Join(h.Dir, home.GenesisFile), h.Genesis.Encode(), 0o644))
	}
	return startHomes(t, homes)
}

// paints reports whether the DAG's canvas has pixels in one of the theme's colours.
func (b *browser) paints(colour string) bool {
	b.t.Helper()
	return b.eval(fmt.Sprintf(`((canvas) => {
		const want = parseInt(getComputedStyle(canvas).getPropertyValue("--%s").slice(1), 16);
		const pixels = new DataView(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
		for (let row = 0; row < canvas.height; row++) {
			for (let x = 50; x < canvas.width; x++) { // past the labels
				if (pixels.getUint32(4 * (row * canvas.width + x)) === want * 256 + 255) return true;
			}
		}
		return false;
	})(document.getElementById("dag"))`, colour)) == "true"
}

func (b *browser) lookUp(query string) {
	b.t.Helper()
	b.eval(fmt.Sprintf("document.getElementById('query').value = %q", query))
	b.press("#search")
}

func TestE2EDashboard(t *testing.T) {
	c, b := startRoundRobin(t), startBrowser(t)
	viewed, victim := c.Nodes[0], c.Nodes[2]
	b.do(chromedp.Navigate(viewed.API()))
	b.waitForText("#health", "^Live$")
	b.waitForText("#reach", "^4 of 4$")
	b.waitForText("#addresses", regexp.QuoteMeta(viewed.Address()))
	waittest.Until(t, "the address copied", func() bool { // the label soon changes back
		b.press("#addresses button")
		return b.text("#addresses button") == "Copied"
	})

	const markup = `<img src="/markup.png"><b>bold</b> &amp; "so on"`
	receipt, err := viewed.Client.SubmitAndWait(bounded(t), []byte(markup))
	check(t, err)
	for _, query := range []string{receipt.Digest.String(), fmt.Sprint(receipt.CommitIndex)} {
		b.lookUp("neither")
		b.waitForText("#found", "^Give a digest")
		b.lookUp(query)
		b.waitForText("#found pre", "^"+regexp.QuoteMeta(markup)+"$")
		if n := b.eval("document.querySelectorAll('#found img, #found b').length"); n != "0" {
			t.Errorf("the transaction became %s elements", n)
		}
	}
	b.screenshot("idle")
	b.lookUp(block.Digest{1}.String())
	b.waitForText("#found", "^Not found")

	l := startLoad(t, c.Nodes)
	b.waitForText("#tps", "^[1-9]")
	b.waitForText("#latency-note", "^from pool")
	waittest.Until(t, "committed blocks with transactions drawn", func() bool { return b.paints("commit") && b.paints("loaded") })
	b.press("#pause")
	caption, round := b.text("#dag-note"), b.text("#round")
	waittest.Until(t, "the rounds go on", func() bool { return b.text("#round") != round })
	if now := b.text("#dag-note"); now != caption {
		t.Errorf("the paused DAG went from %q to %q", caption, now)
	}
	b.press("#pause")

	committee, err := viewed.Client.Committee(bounded(t))
	check(t, err)
	row := fmt.Sprintf("#validators tr:nth-child(%d)", 1+slices.IndexFunc(committee.Members, func(m block.Member) bool { return m.ID == victim.Home.ID() }))
	victim.Kill()
	b.waitForText(row, "disconnected")
	b.waitForText(row+" td:last-child", "^[1-9]")
	b.waitForText("#dag-note", `[1-9]\d* skipped`)
	waittest.Until(t, "skipped slots drawn", func() bool { return b.paints("skip") })
	b.screenshot("one-down")
	l.stop()

	b.press("#theme")
	b.do(chromedp.EmulateViewport(360, 740))
	waittest.Until(t, "the page fit a phone", func() bool { return b.eval("document.documentElement.scrollWidth <= 360") == "true" })
	c.Nodes[3].Kill()
	b.waitForText("#health", "^Stalled$")
	b.waitForText("#problem", "commits need")
	b.screenshot("phone-stalled")
	b.checkClean(viewed.API())

	viewed.Kill()
	b.waitForText("#health", "^Unreachable$")
	b.screenshot("phone-unreachable")
	for _, n := range []*clusterNode{viewed, victim} {
		check(t, n.Start())
	}
	b.waitForText("#health", "^Live$")
	check(t, c.WaitReady(bounded(t)))
}
