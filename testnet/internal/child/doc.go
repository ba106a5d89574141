// Package child runs other programs, such as ssh and docker, so that only our
// context can interrupt them.
//
// A terminal sends Ctrl-C to a whole process group. A program in ours could die
// of it before our context has ended, and we would take the user's wish for a
// failure of that program.
package child
