// Package textfile reads what people save and paste, whichever editor or
// terminal it came through.
//
// Every file that people edit goes through [Read], so that each parser sees only
// UTF-8 with "\n" line ends, and no file is read without a limit. Addresses and
// IDs go through [Bare] or [Items], which drop what a copy takes along from a
// log, a chat or JSON.
package textfile
