package cli

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/cachegrid/cachegrid/internal/cluster/grid"
)

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Say which build this is", Example: "  cachegrid version", Args: needs(0, 0),
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Printf("cachegrid %s (%s, %s/%s)\n", grid.Release(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}
