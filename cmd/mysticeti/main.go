// Mysticeti runs validators and local networks, and talks to them.
// docs/cli.md describes the commands. Each has a file, here or in package
// testnet, which only turns flags into a call and the result into output.
package main

import "os"

func main() {
	widenTimerSlack()
	if status := runSheltered(newRoot(), os.Args[1:]); status != 0 {
		os.Exit(status)
	}
}
