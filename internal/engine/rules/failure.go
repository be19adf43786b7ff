package rules

// Err implements policy.Fallible.
func (c *Cache) Err() error {
	if fallible, ok := c.Store.(interface{ Err() error }); ok {
		return fallible.Err()
	}
	return nil
}
