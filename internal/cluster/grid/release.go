package grid

import "runtime/debug"

// release is set by the linker for a release build.
var release string

// Release names this build in the plans that it makes: the release, or else the version that the Go toolchain recorded.
func Release() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
