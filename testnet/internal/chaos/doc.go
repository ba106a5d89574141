// Package chaos breaks a running network at random, under load, and checks it
// from outside, through the HTTP API alone.
//
// A run is a series of episodes. Each does a few faults at once, holds them,
// undoes them, and waits for the next commit. The seed fixes the episodes, but
// not the timing of real processes, so a replay is likely and not certain to
// fail in the same way. The simulator is the exact one.
package chaos
