//go:build !linux

package flat

func adviseHugePages([]byte)   {}
func adviseUnneeded([]byte)    {}
func remap([]byte, int) []byte { return nil }
func unmap([]byte)             {}
func advisePopulate([]byte)    {}
