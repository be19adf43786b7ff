package findings

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const (
	month    = 30 * 24 * time.Hour
	gigabyte = 1e9
	// highestPrice keeps every cost finite.
	highestPrice = 1e12
)

// CheckPrice refuses what is no price of a GB.
func CheckPrice(price float64) error {
	if !(price >= 0 && price <= highestPrice) {
		return fmt.Errorf("%v is not a price from 0 to %g", price, highestPrice)
	}
	return nil
}

// MonthlyCost returns what a cell costs if traffic goes on as in its measured requests, which span some time above 0.
func MonthlyCost(cell *cachegridv1.Cell, prices *cachegridv1.Prices, span time.Duration) *cachegridv1.Cost {
	storage := float64(float64(cell.GetCapacity()) / gigabyte * prices.GetStoragePerGbMonth())
	origin := float64(float64(OriginBytes(cell.GetMetrics())) / gigabyte * prices.GetOriginPerGb() * (float64(month) / float64(span)))
	return &cachegridv1.Cost{Policy: cell.GetPolicy(), Storage: storage, Origin: origin, Total: storage + origin}
}

// OriginBytes returns what the origin sent. A result of stored format 1 does not say, but fetched just what it missed.
func OriginBytes(m *cachegridv1.Metrics) int64 {
	if m.OriginBytes == nil {
		return m.GetBytes() - m.GetHitBytes()
	}
	return m.GetOriginBytes()
}

func addCosts(found *cachegridv1.TraceFindings, heats []heat, prices *cachegridv1.Prices, source Source) error {
	if prices == nil || found.GetCountsObjects() {
		return nil
	}
	span, err := source.Span(heats[0].reference)
	if err != nil || span <= 0 {
		return err
	}
	for _, h := range heats {
		thriftiest := slices.MinFunc(h.rivals, func(a, b *cachegridv1.Cell) int {
			return cmp.Compare(OriginBytes(a.GetMetrics()), OriginBytes(b.GetMetrics()))
		})
		if h.found.Cost = MonthlyCost(thriftiest, prices, span); h.lru != nil {
			h.found.LruCost = MonthlyCost(h.lru, prices, span)
		}
	}
	found.PricedSpan, found.CheapestSize = durationpb.New(span), cheapest(found.GetSizes()).GetSize()
	return nil
}

func cheapest(sizes []*cachegridv1.SizeFindings) *cachegridv1.SizeFindings {
	return slices.MinFunc(sizes, func(a, b *cachegridv1.SizeFindings) int {
		return cmp.Compare(a.GetCost().GetTotal(), b.GetCost().GetTotal())
	})
}
