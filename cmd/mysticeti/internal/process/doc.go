// Package process keeps a long-running command apart from its surroundings.
//
// Whoever reads standard error may exit, stop reading or fill a disk, and a
// terminal may be stopped or hung up. So the [Log] writes from a goroutine of its
// own, and drops and counts what it cannot deliver. [CaptureLibraries] sends the
// libraries' logs the same way. [Signals] turns a request to stop into the end of a
// context, and into the end of the process if that is not enough.
package process
