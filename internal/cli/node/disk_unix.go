//go:build linux || darwin || freebsd

package node

import "golang.org/x/sys/unix"

func diskSpace(dir string) (free, total int64, err error) {
	var disk unix.Statfs_t
	err = unix.Statfs(dir, &disk)
	block := int64(disk.Bsize) //nolint:unconvert // its type differs between systems
	return int64(disk.Bavail) * block, int64(disk.Blocks) * block, err
}
