//go:build !amd64

package container

func descendByVectors(_ *sequenceBranch, _ int, _, _ uint32, _ uint64) (leaf, inLeaf uint32) {
	return 0, 0
}
func ascendByVectors(*sequenceBranch, *uint32, *[fanout][fanout]uint32, int, uint32) uint32 { return 0 }
