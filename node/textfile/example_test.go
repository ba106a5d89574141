package textfile_test

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/node/textfile"
)

func ExampleItems() {
	for _, pasted := range []string{`["/a", "/b"]`, "/a,/b,\r\n", "“/a”\u00a0`/b`\u200b", "[::1]:80", "[http://[::1]]", "[]"} {
		fmt.Printf("%q\n", textfile.Items(pasted))
	}
	// Output:
	// ["/a" "/b"]
	// ["/a" "/b"]
	// ["/a" "/b"]
	// ["[::1]:80"]
	// ["http://[::1]"]
	// []
}

func ExampleBare() {
	fmt.Println(textfile.Bare(` "http://127.0.0.1:26701",`))
	// Output: http://127.0.0.1:26701
}
