package aggregator_test

import (
	"strings"
	"testing"

	"github.com/cachegrid/cachegrid/internal/cli/testcluster"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// The order is that of the rows of a default run.
func TestListPoliciesGivesTheDefaultGrid(t *testing.T) {
	page, err := testcluster.Start(t).ListPolicies(t.Context(), &cachegridv1.ListPoliciesRequest{PageSize: 1})
	must(t, err)
	if got := strings.Join(page.GetDefaultPolicies(), " "); got != "lru fifo lfu sieve s3-fifo arc w-tinylfu gd-sf part gamma-lru dcm pfoo-l" {
		t.Errorf("the default policies are %s", got)
	}
	if got := strings.Join(page.GetDefaultSizes(), " "); got != "0.1% 1% 5% 10% 25%" {
		t.Errorf("the default sizes are %s", got)
	}
}
