package home

import "path/filepath"

// FaultsPath returns the file in which a node with debug.faults keeps its
// faults. It is with the data, since the rest of a home may be read-only.
func (h *Home) FaultsPath() string { return filepath.Join(h.DataDir(), "faults.json") }
