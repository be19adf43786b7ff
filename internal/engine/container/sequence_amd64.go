package container

//go:noescape
func descendByVectors(branches *sequenceBranch, height int, root, before uint32, grow uint64) (leaf, inLeaf uint32)

//go:noescape
func ascendByVectors(branches *sequenceBranch, parents *uint32, later *[fanout][fanout]uint32, height int, parent uint32) (before uint32)
