package node

import "github.com/mysticeti-go/mysticeti/node/internal/store"

// DataFormat is the format in which this version writes a data directory. It
// refuses a directory of a later one.
const DataFormat = store.Format
