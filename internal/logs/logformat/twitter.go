package logformat

// twitterFormat reads Twitter's cache traces, which have no header.
func twitterFormat(s *sample) (*Format, error) {
	separator := guessSeparator(s.lines)
	c := &chooser{
		Settings: s.Settings, format: &Format{Name: "twitter"}, rows: splitRows(s.lines, separator),
		names:  []string{"timestamp", "key", "key size", "value size", "client", "operation", "TTL"},
		preset: map[role]int{roleTime: 0, roleKey: 1, roleKeySize: 2, roleSize: 3, roleClient: 4, roleOperation: 5, roleTTL: 6},
	}
	return c.format, c.bindTable(separator)
}

func looksLikeTwitter(s *sample) bool {
	cells := splitter{separator: guessSeparator(s.lines)}
	return s.mostLines(func(line []byte) bool {
		row := cells.split(line)
		return len(row) >= 7 && len(row) <= 8 && isCount(withoutZeroFraction(row[2])) && len(row[5]) > 2 && operationOf(row[5]) != OtherOperation &&
			row[5][0] >= 'a' && isEmptyRow(row[7:])
	})
}
