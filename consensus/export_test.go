package consensus

// The tests are in a package of their own, because dagtext imports this one.

func (c *Committer) Cursor() Slot { return c.cursor }
