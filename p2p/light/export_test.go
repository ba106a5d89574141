package light

const MaxInbox = maxInbox

// Waiting returns the number of announcements that wait for the consumer.
func (c *Client) Waiting() int { return len(c.inbox) }
